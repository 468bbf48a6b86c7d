"""Too little memory, too few files and cores: the right answer, or a clear error."""
import subprocess
import unittest

import jobs
import support
from faults import LONG, MODES, PARALLEL, FaultTest

MIB = 1 << 20
MODELS = [("simplesim", "--end", 200), *(("phold", "--end", 5, "--sync", s) for s in PARALLEL)]
LARGE = ("simplesim", "--size", "12K", "--end", 400)

# Runs a command over a 64 MB file system of its own, and then prints the blocks in use there.
SMALL_SHM = ("unshare", "--map-root-user", "--mount", "sh", "-c",
             'mount -t tmpfs -o size=64m tmpfs "$ZW_SHM_DIR" && "$@" && '
             'df --output=used "$ZW_SHM_DIR" | tail -n 1', "sh")


class SharedMemory(FaultTest):
    def test_64_mb(self):
        if subprocess.run([*SMALL_SHM, "true"], env={"ZW_SHM_DIR": "/dev/shm"},
                          capture_output=True).returncode:
            self.skipTest("needs a private mount namespace")
        job = self.complete(*SMALL_SHM, *support.command(*LARGE, "--stats", "stats.json", lps=2))
        stats = job.json("stats.json")
        self.assertGreater(sum(lp["heap_bytes"] for lp in stats["per_lp"]), 64 * MIB)
        self.assert_same_answer(stats, self.measure(*LARGE, lps=2).stats)
        self.assertEqual(job.out.split()[-1], "0")

    def test_none_at_all(self):
        job = self.measure(*MODELS[0], lps=2, env={"ZW_SHM_DIR": "absent"})
        self.assert_same_answer(job.stats, self.measure(*MODELS[0], lps=2).stats)


@unittest.skipIf(jobs.SANITIZED, "sanitizers need address space and files of their own")
class Limits(FaultTest):
    def sweep(self, resource, values, complaint):
        """`values` go from too little to enough."""
        for model in MODELS:
            expected = self.measure(*model, lps=2).stats
            statuses = []
            for value in values:
                with self.subTest(model=model, value=value):
                    job = self.launch(*model, "--stats", "stats.json", "--quiet", lps=2,
                                      preexec_fn=jobs.limits(**{resource: value}))
                    statuses.append(job.finish())
                    if statuses[-1] == 0:
                        self.assert_same_answer(job.json("stats.json"), expected)
                    else:  # 127 is the dynamic loader's
                        self.assert_clear_error(job, complaint + "|shared libraries", (1, 127))
            self.assertEqual((statuses[0] != 0, statuses[-1]), (True, 0))

    def test_address_space(self):
        drawn = sorted(self.draw.randrange(7 * MIB, 32 * MIB) for _ in range(100 if LONG else 6))
        self.sweep("AS", [6 * MIB, *drawn, 512 * MIB], "ulimit -v|out of memory")

    def test_open_files(self):
        self.sweep("NOFILE", range(4, 13), "ulimit -n|Too many open files")

    def test_file_size(self):
        self.sweep("FSIZE", [4096, 3 * MIB, 512 * MIB], "ulimit -f")

    def test_an_explosion_under_a_low_address_space_limit(self):
        for lps, sync in MODES:
            job = self.launch("mishap", "--trouble", "explode", "--sync", sync, lps=lps,
                              preexec_fn=jobs.limits(AS=40 * MIB))
            self.assert_clear_error(job, "ulimit -v")


class Overload(FaultTest):
    def test_64_lps(self):
        for model in (("phold", "--end", 5), ("tangle",)):
            expected = self.measure(*model).stats
            for sync in PARALLEL if LONG or model[0] == "phold" else ():
                job = self.measure(*model, "--sync", sync, lps=64)
                self.assert_same_answer(job.stats, expected)

    def test_runaway_events_and_allocations_meet_the_heap_limit(self):
        for trouble in ("explode", "hoard"):
            for lps, sync in MODES:
                with self.subTest(trouble=trouble, sync=sync):
                    job = self.launch("mishap", "--trouble", trouble, "--sync", sync, lps=lps,
                                      env={"ZW_HEAP_LIMIT": "2M"})
                    self.assert_clear_error(job, "memory.*--heap-limit")


if __name__ == "__main__":
    unittest.main()
