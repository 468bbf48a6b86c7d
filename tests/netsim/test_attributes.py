"""--topology: each writer's names and units, and what is said about whatever is not used."""
import math
import unittest

import support
from netsim_support import PACKET_BITS, NetsimTest, gml, simulate

DEGREE = math.radians(1) * 6371 * 0.005  # ms
APART = ["lat 0 lon 0", "lat 0 lon 1"]


def link(attributes, nodes=("", "")):
    return gml(nodes, [(0, 1, attributes)])


def graphml(keys, body):
    return ('<graphml xmlns="http://graphml.graphdrawing.org/xmlns"'
            ' xmlns:y="http://www.yworks.com/xml/graphml">'
            f'{keys}<graph edgedefault="undirected">{body}</graph></graphml>')


def key(identifier, domain, name, kind="double", default=""):
    return (f'<key id="{identifier}" for="{domain}" attr.name="{name}" attr.type="{kind}">'
            f'<default>{default}</default></key>')


def data(**values):
    return "".join(f'<data key="{name}">{value}</data>' for name, value in values.items())


def pair(edge="", one="", other=""):
    return (f'<node id="a">{one}</node><node id="b">{other}</node>'
            f'<edge source="a" target="b">{edge}</edge>')


class AttributeTest(NetsimTest):
    def simulate(self, content, *args, **options):
        return simulate("--topology", self.write(content), "--end", 2, "--load", 1, "--rate", 0.1,
                        *args, **options)

    def assert_link(self, content, *args, delay=5, speed=1000):
        """The delay is in ms and the speed in Mb/s."""
        done = self.simulate(content, *args)
        self.assertAlmostEqual(float(done.total["min_delay_ms"]),
                               delay + PACKET_BITS / speed / 1e3, delta=2e-6)
        return done

    def assert_labels(self, done, *labels):
        self.assertEqual(tuple(row["source"] for row in done.flows), labels)


class Values(AttributeTest):
    def test_delays_and_lengths(self):
        for text, delay in (
                ("delay 12", 12), ("Latency 0", 0), ('latency "70 ms"', 70), ('delay "2us"', 0.002),
                ('delay "3 µs"', 0.003), ("delay 0.25s", 250), ('delay "4E3 nanoseconds"', 0.004),
                ("delay_us 30", 0.03), ("latencyms 7", 7), ("propagation_delay 9", 9),
                ('delay 8 delay_unit "us"', 0.008), ('label "20 ms"', 20), ("delays 3", 5),
                ("delay NaN", 5), ('delay "None" latency 2', 2), ('delay ""', 5),
                ('delay\xa0"6\xa0ms"', 6),
                ("dist 80", 0.4), ('length "600 m"', 0.003), ("distance_miles 100", 0.804672),
                ('LinkLabel "40 km"', 0.2)):
            with self.subTest(text):
                self.assert_link(link(text), delay=delay)

    def test_speeds(self):
        for text, speed in (
                ("bw 20", 20), ("bandwidth 2.0E7", 20), ("capacity 40000", 40000),
                ('bandwidth "3 Mbit"', 3), ('bandwidth "1 Mibit"', 1.048576),
                ('DataRate "2MBps"', 16), ('speed "500 kb/s"', 0.5), ("capacity_gbps 2", 2000),
                ('speed "OC-3"', 155.52), ("LinkSpeed 7", 7), ('label "25 Mbps"', 25),
                ('LinkLabel "3 x 4Mb/s"', 12), ('LinkLabel "4*2 Mbps PDH"', 8),
                ('LinkLabel "2×E1"', 4.096), ('LinkLabel "STM-1x2"', 311.04),
                ('LinkLabel "2x1 Mbps + T1"', 3.544), ('LinkLabel "45M"', 45),
                ('LinkLabel "2-34 Mbit/s"', 1000), ('LinkLabel "1Q 2003"', 1000)):
            with self.subTest(text):
                self.assert_link(link(text), speed=speed)

    def test_a_delay_comes_before_a_length_and_that_before_positions(self):
        self.assert_link(link("dist 100 delay 3", APART), delay=3)
        self.assert_link(link("dist 100", APART), delay=0.5)
        self.assert_link(link("dist 100", ["lat 200 lon 900"] * 2), delay=0.5)
        self.assert_link(link("", APART), delay=DEGREE)

    def test_a_flag_or_the_graph_gives_the_unit_of_bare_numbers_only(self):
        flags = "--delay-unit", "us", "--length-unit", "m", "--speed-unit", "kbps"
        done = self.assert_link(link("delay 40 bw 2000"), *flags, delay=0.04, speed=2)
        self.assertNotIn("assumed", done.stderr)
        self.assert_link(link('dist 4000 bw "9 Mbps"'), *flags, delay=0.02, speed=9)
        self.assert_link(link("capacity 2").replace("[", '[ capacity_unit "Gbps"', 1), *flags,
                         speed=2000)

    def test_x_and_y_count_only_with_a_flag(self):
        for nodes in (["x 0 y 0", "x 30 y 40"], ["pos 0 pos 0", "pos 30 pos 40"],
                      ['pos "(0, 0)"', 'pos "(30, 40)"'],
                      ["graphics [ x 0 y 0 ]", "graphics [ x 30 y 40 ]"]):
            with self.subTest(nodes):
                self.assertIn("--xy-unit", self.assert_link(link("", nodes)).stderr)
                self.assert_link(link("", nodes), "--xy-unit", "km", delay=0.25)
        self.assert_link(link("", ["x 170 y 0", "x 171 y 0"]), "--xy-unit", "degrees", delay=DEGREE)

    def test_a_bad_value_is_refused(self):
        for text, cause in (
                ("delay -1", "delay '-1'.*0 to 1000 s"), ("latency +INF", "latency '.INF'"),
                ('delay "2000 s"', "0 to 1000 s"), ('delay "1,5"', "delay '1,5'"),
                ('delay "5 km"', "delay '5 km'"), ("delay 0x10", "delay '0x10'"),
                ("delay 1 delay 2", "given once"), ("dist 1e999", "dist '1e999'"),
                ('length "far"', "length 'far'"), ("bw 0", "bw '0'.*Mbps.*1 kb/s"),
                ('bw "1 Mbps or 2"', "bw '1 Mbps or 2'"), ('bw "11 Tbps"', "10 Tb/s"),
                ('LinkSpeed 1 LinkSpeedUnits "Q"', "unit 'Q'")):
            with self.subTest(text):
                done = support.run("netsim", "--topology", self.write(link(text)), status=1)
                self.assertRegex(done.stderr, f"line 4: the link between '0' and '1' .*{cause}")

    def test_a_bad_unit_flag_is_refused(self):
        for flag in "--delay-unit", "--length-unit", "--speed-unit", "--xy-unit":
            done = support.run("netsim", "--topology", self.write(link("")), flag, "ell", status=2)
            self.assertRegex(done.stderr, f"{flag} must be .*'ell'")


class Writers(AttributeTest):
    def test_text_ids_and_bare_words_in_gml(self):
        done = self.assert_link('''Creator Gephi graph [
            edge [ id e-1 source r-1 target "hub 2" latency 3 ]
            node [ id r-1 ] node [ id "hub 2" LabelGraphics [ text "Hub" ] ] ]''', delay=3)
        self.assert_labels(done, "r-1", "Hub")
        self.assert_link("graph[node[id 1.0]node[id 02]edge[source 1 target 2]]")

    def test_any_declared_type(self):
        for kind in "integer", "long", "string", "boolean", "liststring":
            with self.subTest(kind):
                self.assert_link(graphml(key("d", "edge", "delay", kind), pair(data(d=2.5))),
                                 delay=2.5)

    def test_keys_that_share_a_name_or_an_id(self):
        keys = "".join(key(*row) for row in (
            ("n", "node", "lat", "long"), ("e", "node", "lon", "long"), ("N", "node", "lat"),
            ("E", "node", "lon"), ("n", "edge", "Bandwidth (Gb/s)")))
        self.assert_link(graphml(keys, pair(data(n=2), data(n=0, e=0), data(N=0.0, E=0.5))),
                         delay=DEGREE / 2, speed=2000)

    def test_key_defaults(self):
        keys = key("d", "all", "delay", default=8) + key("l", "edge", "latency")
        self.assert_link(graphml(keys, pair()), delay=8)
        self.assertNotIn("not used",
                         self.assert_link(graphml(keys, pair(data(d=1))), delay=1).stderr)
        self.assert_link(graphml(keys, pair(data(l=2))), delay=2)

    def test_a_key_with_no_name_goes_by_its_id(self):
        self.assert_link(graphml('<key id="latency"/>', pair(data(latency=4))), delay=4)

    def test_a_key_inside_the_graph(self):
        self.assert_link(graphml("", key("d", "edge", "delay") + pair(data(d=4))), delay=4)

    def test_yed_labels_and_groups(self):
        def shape(label):
            return data(g=f"<y:ShapeNode><y:NodeLabel>{label}\n<y:LabelModel/></y:NodeLabel>"
                          "</y:ShapeNode>")
        line = data(e="<y:PolyLineEdge><y:EdgeLabel>10 Mbps</y:EdgeLabel></y:PolyLineEdge>")
        keys = ('<key id="g" for="node" yfiles.type="nodegraphics"/>'
                '<key id="e" for="edge" yfiles.type="edgegraphics"/>')
        members = pair(line, shape("R&amp;D"), shape("&#197;s"))
        group = f'<node id="g"><graph>{members}</graph></node>'
        done = self.assert_link(graphml(keys, group), speed=10)
        self.assert_labels(done, "R&D", "Ås")
        self.assertNotIn("not used", done.stderr)


class Notices(AttributeTest):
    def test_each_is_given_once(self):
        content = gml(['host_bandwidth_up "5 Mbit"', "", ""], [
            (0, 1, 'latency "9 ms" dist 4 packet_loss 0.1 graphics [ width 2 ]'),
            (1, 2, "dist 6 bw 10 weight 3 extra [ delay 1 ]"),
            (0, 2, 'id 7 weight 1 LinkLabel "leased"')]).replace("[", "[ directed 1", 1)
        notices = ["of 3 links, 1 took the default delay (--delay, 2 ms) and 2 the default speed",
                   "'dist' has no unit, so km was assumed; --length-unit",
                   "'bw' has no unit, so Mbps was assumed; --speed-unit",
                   "'dist' is not used on 1 of 3", "'weight' is not used on 2 of 3",
                   "'extra.delay' is not used", "'LinkLabel' is not used", "directed",
                   "'packet_loss' is not modelled", "bandwidth of hosts is not modelled"]
        for lps in 1, 3:
            stderr = self.simulate(content, "--delay", "2ms", lps=lps).stderr
            self.assertEqual([stderr.count(notice) for notice in notices], [1] * len(notices))
            self.assertEqual(len(stderr.splitlines()), len(notices))

    def test_attributes_that_agree_all_count_as_used(self):
        done = self.simulate(link('delay "1ms" LinkSpeedRaw 2e9 LinkSpeed "2" LinkSpeedUnits "G" '
                                  'LinkLabel "2 Gbps"'))
        self.assertRegex(done.stderr, r"\A.* 0 took the default delay .* 0 the default .*\n\Z")

    def test_a_flood_of_names_is_cut_short(self):
        done = self.simulate(link(" ".join(f"a{number} 1" for number in range(500))))
        self.assertIn("more link attributes", done.stderr)
        self.assertLess(len(done.stderr.splitlines()), 40)


if __name__ == "__main__":
    unittest.main()
