"""--topology: what is read from a file, how it may be saved, and how it is refused."""
import codecs
import gzip
import math
import os
import unittest

import support
from netsim_support import HERE, PACKET_BITS, NetsimTest, gml, outcome, simulate

GML = (HERE / "islands.gml").read_text(encoding="utf-8")
GRAPHML = (HERE / "islands.graphml").read_text(encoding="utf-8")
HERE_TOO = "Latitude 1 Longitude 1"


class TopologyTest(NetsimTest):
    def simulate(self, content, *args, **options):
        return simulate("--topology", self.write(content), "--end", 1, *args, **options)


class Meaning(TopologyTest):
    def delay(self, nodes, *links):
        done = self.simulate(gml(nodes, [(0, 1, link) for link in links]))
        return float(done.total["min_delay_ms"])

    def test_an_awkward_network_is_the_same_on_any_number_of_lps(self):
        runs = self.assert_same_on([2, 3, 10], "--topology", HERE / "islands.gml", "--end", 3)
        self.assertGreater(int(runs[0].total["dropped"]), 0)
        self.assertGreater(runs[-1].stats["messages_sent"], 0)
        pairs = {row["source"]: row["destination"] for row in runs[0].flows}
        self.assertEqual((pairs.pop("Perth"), pairs.pop("Hobart")), ("Hobart", "Perth"))
        self.assertEqual(set(pairs), {"Zürich", "Zürich annex", "Oslo", "Lisbon", "Junction"})
        self.assertLessEqual(set(pairs.values()), set(pairs))

    def test_delay_comes_from_the_great_circle(self):
        quarter = math.pi / 2 * 6371 * 0.005
        for nodes, expected in (
                (["Latitude 0 Longitude 170", "Latitude 0 Longitude -100"], quarter),
                (["lat 90 lon 0", 'latitude "0" longitude " 33.5 "'], quarter),
                ([HERE_TOO, HERE_TOO], 0),
                ([HERE_TOO, "Latitude 4"], 5),
                ([HERE_TOO, 'Latitude "None" Longitude "None"'], 5),
                (["", ""], 5)):
            with self.subTest(nodes):
                self.assertAlmostEqual(self.delay(nodes, ""), expected + PACKET_BITS / 1e6, 5)

    def test_speed_comes_from_the_file(self):
        for link, speed in (('LinkSpeedRaw 2.5e7 LinkLabel "1 Gbps"', 25),
                            ('LinkSpeed "2.5" LinkSpeedUnits "G"', 2500),
                            ('LinkLabel "OC-12c"', 622.08), ('LinkLabel "STM-1"', 155.52),
                            ('LinkLabel "34 Mbit/s"', 34), ('LinkLabel "10GE"', 10000),
                            ('LinkLabel "40 ducts"', 1000), ("", 1000)):
            with self.subTest(link):
                self.assertAlmostEqual(self.delay([HERE_TOO] * 2, link),
                                       PACKET_BITS / speed / 1e3, delta=1e-6)

    def test_the_faster_of_parallel_links_is_used(self):
        links = ["LinkSpeedRaw 2e7", "LinkSpeedRaw 8e7", "LinkSpeedRaw 4e7"]
        self.assertAlmostEqual(self.delay([HERE_TOO] * 2, *links), PACKET_BITS / 8e4, 6)

    def test_routes_take_the_least_time_not_the_fewest_hops(self):
        nodes = [f'label "{name}" {HERE_TOO}' for name in "abc"]
        content = gml(nodes, [(0, 1, ""), (1, 2, ""), (0, 2, "LinkSpeedRaw 1e6")])
        hops = {(row["source"] + row["destination"], row["hops"])
                for seed in range(4) for row in self.simulate(content, "--seed", seed).flows}
        self.assertEqual({pair for pair, count in hops if count == "2"}, {"ac", "ca"})

    def test_placement_cuts_the_long_link(self):
        places = [0, 40, 0.5, 40.5, 1, 41]
        content = gml([f"Latitude 0 Longitude {east}" for east in places],
                      [(one, other, "") for one, other in ((0, 2), (2, 4), (4, 1), (1, 3), (3, 5))])
        done = self.simulate(content, "--end", 10, lps=2)
        self.assertAlmostEqual(done.stats["lookahead_ticks"],
                               math.radians(39) * 6371 * 5000 + PACKET_BITS, delta=1)
        self.assertGreater(min(lp["share"] for lp in done.stats["per_lp"]), 0.3)

    def test_packets_expire_after_255_links(self):
        content = gml([HERE_TOO] * 400, [(node, node + 1, "") for node in range(399)])
        done = self.simulate(content, "--rate", 0.01, "--load", 1)
        self.assert_conserved(done)
        self.assertTrue(any(int(row["hops"]) > 255 for row in done.flows))
        for row in done.flows:
            self.assertEqual(row["delivered"] == "0", int(row["hops"]) > 255)
            self.assertEqual(row["dropped"] != "0", int(row["hops"]) > 255)


class Text(TopologyTest):
    def test_however_it_is_saved(self):
        expected = outcome(self.simulate(GML))
        for text in GML, GRAPHML:
            wide = text.replace("utf-8", "utf-16")
            for name, content in {
                    "plain": text,
                    "mark": codecs.BOM_UTF8 + text.encode(),
                    "Windows": codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
                    "old Mac": text.replace("\n", "\r"),
                    "UTF-16": wide.encode("utf-16"),
                    "UTF-16BE": wide.encode("utf-16-be"),
                    "UTF-32": text.encode("utf-32"),
                    "Latin-1": text.replace("utf-8", "iso-8859-1").encode("latin-1"),
                    "references": text.encode("ascii", "xmlcharrefreplace"),
                    "blank lines": "\n\n" + text + "\n\n",
                    "no last line end": text.rstrip()}.items():
                with self.subTest(name, start=text[:5]):
                    self.assertEqual(outcome(self.simulate(content)), expected)

    def test_only_a_guessed_encoding_gets_a_warning(self):
        self.assertNotIn("Latin-1", self.simulate(GML).stderr)
        self.assertEqual(self.simulate(GML.encode("gbk"), lps=2).stderr.count("as Latin-1"), 1)

    def test_labels_stay_text(self):
        labels = {"a, &quot;b&quot; &amp; c": 'a, "b" & c', "=1+1": "'=1+1", " @x": "'@x",
                  "%s%n": "%s%n", "two\nlines": "two lines", "\x1b[2J&#155;!": "[2J !",
                  "K&ouml;ln &amp;lt; &what; AT&T": "Köln &lt; &what; AT&T",
                  "&#x6771;京": "東京", "&#0;&#55296;&#;": "&#0;&#55296;&#;"}
        content = gml([f'label "{label}"' for label in labels] + [""],
                      [(0, node + 1, "") for node in range(len(labels))])
        self.assertEqual([row["source"] for row in self.simulate(content).flows],
                         [*labels.values(), str(len(labels))])


class Refusals(TopologyTest):
    def assert_refused(self, path, cause, **options):
        done = support.run("netsim", "--topology", path, status=1, **options)
        self.assertRegex(done.stderr, f"{path}: .*{cause}")
        self.assertEqual(done.stdout, "")

    def test_a_broken_file_gets_its_name_and_the_cause(self):
        for content, cause in (
                ("", "empty"),
                (GML[:400], "not valid GML.*line"),
                (GRAPHML[:700], "not valid GraphML"),
                (GRAPHML.replace("</node>", "</nod>", 1), "not valid GraphML"),
                (GRAPHML.replace("59.91", "north"), "'Oslo' has Latitude 'north'"),
                (GRAPHML.replace('target="16"', 'target="99"'), "not declared"),
                (GRAPHML.replace('id="17"', 'id="10"'), "repeated"),
                (GRAPHML.replace('key="y"', 'key="z"'), "no <key> declares 'z'"),
                ("<html></html>", "not valid GraphML"),
                ("from,to\n1,2\n", "not valid GML"),
                (gzip.compress(GML.encode()), "compressed"),
                (GML.replace("Oslo", "O\0slo"), "NUL"),
                (GML.encode("utf-16")[:-1], "UTF-16"),
                (GML.replace("target 16", "target 99"), "node id"),
                (GML.replace("id 11", "id 10"), "'10' is repeated"),
                (GML.replace("59.91", "159.91"), "'Oslo' has Latitude '159.91'"),
                (GML.replace("59.91", '"59,91"'), "'Oslo' has Latitude '59,91'"),
                (GML.replace("4000000.0", "-1"), "'Oslo'.*speed"),
                (GML.replace("4000000.0", '"fast"'), "LinkSpeedRaw 'fast'"),
                (GML.replace("target 16", ""), "no target"),
                (GML.replace("target 16", "target 16 target 15"), "single value for 'target'"),
                (GML.replace("target 16", "target 16 delay 5 ms"), "not valid GML: line 18"),
                (GML + 'note "open', "no quote closes"),
                (GML + "edge [ source 10 target 17 ]", "not open at 'edge'"),
                (GML + GML, "more than one graph"),
                ("a [ " * 10000, "nested too deeply"),
                (GRAPHML.replace("</graph>", "</graph><graph/>"), "more than one graph"),
                (GRAPHML.replace("</graph>", "<hyperedge/></graph>"), "hyperedge"),
                (GRAPHML.replace('id="x"', 'id="y"'), "different names"),
                (GRAPHML.replace("Oslo", "&Oslash;"), "not valid GraphML.*Oslash"),
                (GRAPHML.replace("<graphml ", '<!DOCTYPE a [<!ENTITY b "c">]><graphml '),
                 "declares entities"),
                (gml([""], [(0, 0, "")]), "no link joins two nodes"),
                (gml([], []), "no link joins two nodes"),
                (gml([""] * 5001, []), "limits")):
            with self.subTest(cause, start=content[:20]):
                self.assert_refused(self.write(content), cause)

    def test_what_is_not_a_file(self):
        self.assert_refused(self.folder / "absent.gml", "No such file", lps=3)
        self.assert_refused(self.folder, "Is a directory")
        os.mkfifo(self.folder / "pipe")
        self.assert_refused(self.folder / "pipe", "regular file", lps=2)


if __name__ == "__main__":
    unittest.main()
