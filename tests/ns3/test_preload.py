"""A stock ns-3 program under zwrun --ns3 writes what it writes alone, or is refused by name."""
import contextlib
import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from support import program, run

NS3 = ("--ns3",)
NOTE = re.compile(r".*Zerowarp notes: (.*)\n")

CAUSES = {
    "global": "a node's event had changed the variable bytes_received",
    "vector": "changed memory reached through the variable bytes_by_node",
    "local": "changed a local variable of main",
    "member": "main printed different text in different LPs, to ticks.txt",
    "uid": "used Packet::GetUid",
    "format": "wrote to standard output just after a node of another LP had changed the stream's",
    "hasty-streams": "drew from a new random variable with an automatic stream",
    "rand": "draw from one random variable, the C library's",
    "foreign-getter": "called PacketSink::GetTotalRx for node 7, which is on another LP",
    "foreign-socket": "called a function of a socket for node 3, which is on another LP",
    "foreign-path": r"node 3 called Config::Connect on /NodeList/\*",
    "private-change": "computed global routes, but at 0.001 s node 1 had changed an interface",
    "node-reads-monitor": "node 3 called FlowMonitor::GetFlowStats",
    "fork": "called fork",
    "unwritable": "could not open missing/file: No such file",
}


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield Path(folder)


def written(name, *args, lps=None):
    """All that a run writes, by name, and the adapter's notes."""
    with scratch() as folder:
        done = run(name, *args, *["--ZerowarpQuiet=1"] * bool(lps), lps=lps, zwrun=NS3)
        files = {str(path.relative_to(folder)): path.read_bytes()
                 for path in folder.rglob("*") if path.is_file()}
    return ({"stdout": done.stdout, "stderr": NOTE.sub("", done.stderr), **files},
            NOTE.findall(done.stderr))


def zwrun(*words):
    return subprocess.run([program("zwrun"), *map(str, words)], capture_output=True, text=True,
                          stdin=subprocess.DEVNULL, timeout=120)


class SameAsStock(unittest.TestCase):
    def compare(self, name, *args, counts=(2, 3), note=None):
        """Without a note, the network must have been cut."""
        stock, _ = written(name, *args)
        for lps in counts:
            with self.subTest(args=args, lps=lps):
                ours, notes = written(name, *args, lps=lps)
                self.assertRegex("".join(notes), note or "^$")
                self.assertEqual([path for path in {*stock, *ours}
                                  if stock.get(path) != ours.get(path)], [])
        return stock

    def case(self, name, **options):
        return self.compare("ns3-plain", "--case=" + name, **options)

    def test_files_that_several_lps_write(self):
        files = self.case("files", counts=(1, 2, 3))
        self.assertEqual(len(files), 2 + 6 + 16)
        self.assertEqual(files["out/once.txt"], b"made\n")
        self.assertEqual(len(set(files["appended.txt"].split())), 6)
        self.assertRegex(files["shared.txt"], rb"0\.500 at byte [1-9]")
        self.assertIn("opened 0\n" + files["stdio.txt"].decode(), files["stdout"])
        self.assertIn("logged by 8", files["stderr"])

    def test_flow_monitor(self):
        files = self.case("flow-monitor")
        self.assertRegex(files["stdout"], "lost [1-9]")
        self.assertIn(b"<packetsDropped", files["flows.xml"])

    def test_a_fat_tree(self):
        files = self.compare("ns3-fat-tree", "--flows=12", "--end=2ms", "--xml=f.xml", counts=(2,))
        self.assertGreater(len(re.findall(r"^flow \d+: [1-9]", files["stdout"], re.M)), 12)

    def test_connecting_to_a_socket_that_one_lp_has(self):
        nodes = set(re.findall(r"^/NodeList/(\d)", self.case("connect")["stdout"], re.M))
        self.assertEqual(nodes, {"4", "6", "8"})

    def test_getters(self):
        output = self.case("getters")["stdout"]
        self.assertEqual(len(re.findall("total [1-9]", output)), 6)
        self.assertRegex(output, "queued [1-9]")

    def test_an_event_with_no_node_acts_on_nodes(self):
        output = self.case("deeds")["stdout"]
        self.assertRegex(output, r"sent 7733\n")
        self.assertIn("node 5 got 33\n", output)
        self.assertEqual(output.count("Ipv4GlobalRouting table"), 9)

    def test_ipv6_address_detection(self):
        files = self.case("ipv6")
        solicitation = bytes.fromhex("ff02 0000 0000 0000 0000 0001 ff")
        self.assertIn(solicitation, files["device-8-1.pcap"])

    def test_a_queue_whose_timer_has_no_node(self):
        self.assertRegex(self.case("pie", counts=(2,))["stderr"], "Queue delay.*: [1-9]")

    def test_random_variables_made_during_the_run(self):
        self.assertEqual(len(set(self.case("late-streams")["stdout"].splitlines())), 6)

    def test_a_plot(self):
        self.assertGreater(self.case("plot", counts=(2,))["plot.dat"].count(b"\n"), 50)

    def test_the_adapter_changes_no_list_of_types(self):
        self.assertNotIn("Csma", self.case("types", counts=(2,))["stdout"])

    def test_a_network_that_cannot_be_cut_runs_on_one_lp(self):
        self.assertIn("got", self.case("no-delay", counts=(3,), note="no point-to-point")["stdout"])
        self.assertRegex(self.case("radio", counts=(2,), note="RadioNetDevice")["stdout"], "[1-9]")

    def test_routing_that_depends_on_addresses_is_noted(self):
        self.assertRegex(written("ns3-plain", "--case=rip", lps=2)[1][0], "Rip.*memory addresses")

    def test_system_ids_place_nodes(self):
        with scratch() as folder:
            done = run("ns3-plain", "--case=arrivals", "--ids=1", "--ZerowarpStats=s.json", lps=2,
                       zwrun=NS3)
            stats = json.loads((folder / "s.json").read_text())
        self.assertEqual(done.stdout, run("ns3-plain", "--case=arrivals").stdout)
        most, least = (share["committed_events"] for share in stats["per_lp"])
        self.assertTrue(0 < least < most / 4)
        self.assertEqual(stats["leaked_items"], 0)
        self.assertRegex(done.stderr, r"the ordered merge took \d")

    def test_every_lp_reads_one_clock(self):
        self.assertRegex(run("ns3-plain", "--case=clock", lps=2, zwrun=NS3).stdout, r"^\d+ \d+\n$")

    @unittest.skipUnless(shutil.which("valgrind"), "needs valgrind")
    def test_under_a_wrapper_that_checks_memory(self):
        script = "ns3-fat-tree", "--ports=2", "--flows=2", "--end=1ms"
        self.assertEqual(run(*script, lps=2, zwrun=(*NS3, "--valgrind", 1)).stdout,
                         run(*script).stdout)

    @unittest.skipUnless(shutil.which("mpiexec.mpich"), "needs MPICH")
    def test_through_mpiexec(self):
        if "mpich" not in os.environ["ZW_TEST_MPI_NAMES"]:
            self.skipTest("this build has no plug-in for MPICH")
        done = run("ns3-plain", "--case=getters", lps=2, zwrun=(*NS3, "--hosts", "localhost"),
                   env={"ZW_MPIEXEC": "mpiexec.mpich"})
        self.assertEqual(done.stdout, run("ns3-plain", "--case=getters").stdout)


class Refusals(unittest.TestCase):
    def test_each_names_its_cause(self):
        for case, cause in CAUSES.items():
            with self.subTest(case), scratch():
                done = run("ns3-plain", "--case=" + case, lps=2, zwrun=NS3, status=1)
                self.assertRegex(done.stderr, cause)

    def test_a_fatal_error_is_shown_once(self):
        for case, message in ("fatal", "the node gave up"), ("no-match", "Could not connect"):
            with self.subTest(case), scratch():
                done = run("ns3-plain", "--case=" + case, lps=2, zwrun=NS3, status=128 + 6)
                self.assertIn(message, done.stderr)

    @unittest.skipUnless(shutil.which("strip"), "needs strip")
    def test_a_stripped_script(self):
        with scratch():
            subprocess.run(["strip", "-o", "bare", program("ns3-plain")], check=True)
            self.assertIn("changed a global variable",
                          zwrun("-n", 2, "--ns3", "./bare", "--case=global").stderr)
            self.assertEqual(zwrun("-n", 2, "--ns3", "./bare", "--case=arrivals").returncode, 0)

    @unittest.skipUnless(shutil.which("gcc"), "needs gcc")
    def test_another_version(self):
        with scratch() as folder:
            (folder / "main.c").write_text("int main(void) { return 0; }\n")
            subprocess.run("gcc -shared -o libns3.40-core-default.so main.c && gcc main.c -L. "
                           "-Wl,--no-as-needed -lns3.40-core-default", shell=True, check=True)
            done = zwrun("--ns3", "./a.out")
        self.assertEqual(done.returncode, 2)
        self.assertRegex(done.stderr, r"links libns3.40-core-default.so, .* only with ns-3 3\.37")

    def test_wrong_usage(self):
        plain = program("ns3-plain")
        for cause, words in {
                "not a program that links ns-3": ("--ns3", "true"),
                "runs one program": ("--ns3", plain, ":", plain),
                "--compare needs --ns3": ("--compare", plain),
                "at least 2 LPs": ("--ns3", "--compare", "-n", 1, plain),
                "expected --ZerowarpStats": ("--ns3", "-n", 1, plain, "--ZerowarpStat=x")}.items():
            with self.subTest(cause):
                done = zwrun(*words)
                self.assertEqual(done.returncode, 2)
                self.assertIn(cause, done.stderr)


class Compare(unittest.TestCase):
    def compare(self, case, status):
        return run("ns3-plain", "--case=" + case, lps=2, zwrun=(*NS3, "--compare"), status=status)

    def test_it_leaves_what_one_run_would(self):
        results = []
        for how in (lambda: run("ns3-plain", "--case=files"), lambda: self.compare("files", 0)):
            with scratch() as folder:
                (folder / "appended.txt").write_text("earlier\n")
                done = how()
                results.append((done.stdout, (folder / "appended.txt").read_text()))
        self.assertEqual(*results)
        self.assertIn("wrote the same: both standard streams and 21 files", done.stderr)

    def test_it_finds_what_the_adapter_cannot(self):
        with scratch():
            self.assertRegex(self.compare("unseen", 1).stderr, r"counts.txt differs at byte \d+")
            self.assertIn("standard output differs", self.compare("clock", 1).stderr)

    def test_it_passes_a_refusal_on(self):
        self.assertRegex(self.compare("global", 1).stderr, "(?s)bytes_received.*on 2 LPs failed")


class Installed(unittest.TestCase):
    SCRIPT = """#include <cstdio>
        #include <ns3/simulator.h>
        #include <zerowarp-ns3.h>
        int main() {
            zerowarp::Enable();
            ns3::Simulator::Schedule(ns3::Seconds(1), [] { std::puts("ran"); });
            ns3::Simulator::Run();
        }"""

    def test_both_ways_in_from_a_moved_prefix(self):
        with scratch() as folder:
            subprocess.run(["meson", "install", "--no-rebuild", "--quiet", "--destdir",
                            folder / "a", "-C", os.environ["ZW_TEST_BUILD"]], check=True)
            [package] = folder.glob("a/**/zerowarp-ns3.pc")
            flags = subprocess.check_output(
                ["pkg-config", "--cflags", "--libs", package], text=True,
                env={**os.environ, "PKG_CONFIG_SYSROOT_DIR": str(folder / "a"),
                     "PKG_CONFIG_ALLOW_SYSTEM_CFLAGS": "1", "PKG_CONFIG_ALLOW_SYSTEM_LIBS": "1"})
            (folder / "script.cc").write_text(self.SCRIPT)
            subprocess.run(["c++", "-std=c++17", "script.cc", *flags.split(),
                            f"-Wl,-rpath,{package.parents[1]}"], check=True)
            [launcher] = folder.glob("a/**/bin/zwrun")
            self.assertEqual(subprocess.run([launcher, "-n", "2", "./a.out"], check=True,
                                            capture_output=True).stdout, b"ran\n")

            (folder / "a").rename("with space")
            [launcher] = folder.glob("with space/**/bin/zwrun")
            done = subprocess.run([launcher, "-n", "2", "--ns3", program("ns3-plain"),
                                   "--case=arrivals"], check=True, capture_output=True, text=True)
            self.assertEqual(done.stdout, run("ns3-plain", "--case=arrivals").stdout)


if __name__ == "__main__":
    unittest.main()
