"""What zwrun starts, where, and with which settings."""
import os
import shutil
import signal
import subprocess
import unittest
from pathlib import Path

import jobs
import support
from acting import ACTOR, HANG, SUCCEED, ZWRUN, await_pids, said

CPUS = sorted(os.sched_getaffinity(0))


def given(cpus):
    return {"preexec_fn": lambda: os.sched_setaffinity(0, cpus)}


class Programs(jobs.JobTest):
    def test_every_rank_runs_once_and_zwrun_says_nothing(self):
        job = self.complete(ZWRUN, "-n", 5, ACTOR, "count", *SUCCEED)
        self.assertEqual(said(job), {rank: ["5"] for rank in range(5)})
        self.assertEqual(job.err, "")

    def test_colons_separate_programs(self):
        job = self.complete(ZWRUN, "-n", 2, ACTOR, "say=a", *SUCCEED, ":", ACTOR, "say=b", *SUCCEED,
                            ":", "-n2", ACTOR, "say=c", *SUCCEED)
        self.assertEqual(said(job), dict(enumerate([["a"], ["a"], ["b"], ["c"], ["c"]])))

    def test_arguments_stay_text_even_under_a_wrapper(self):
        text = "$(echo x) 'a  b' \"; * -n :"
        job = self.complete(ZWRUN, "-n", 2, "--wrap", "1=env", ACTOR, "say=" + text, *SUCCEED)
        self.assertEqual(said(job), {0: [text], 1: [text]})

    def test_help_of_a_program_is_printed_once(self):
        job = self.complete(ZWRUN, "-n", 3, support.program("simplesim"), "--help")
        self.assertEqual((job.out.count("Usage:"), job.err), (1, ""))

    def test_flags_become_settings(self):
        settings = {"ZW_HEAP": "64:10,1K:5", "ZW_HEAP_LIMIT": "1GiB", "ZW_MAILBOX": "16K",
                    "ZW_GVT": "blocking", "ZW_CHECKED": "1", "HWLOC_PLUGINS_PATH": "unset"}
        job = self.complete(ZWRUN, "-n", 2, "--heap", "64:10,1K:5", "--heap-limit=1GiB",
                            "--mailbox", "16K", "--gvt", "blocking", "--checked", ACTOR,
                            *(f"env={name}" for name in settings), *SUCCEED,
                            env={"ZW_HEAP_LIMIT": "1"})
        self.assertEqual(said(job)[1], list(settings.values()))

    def test_heaps_and_their_limit_reach_the_job(self):
        job = self.complete(ZWRUN, "-n", 2, "--heap", "1M:8", "--heap-limit", "4M", ACTOR, *SUCCEED,
                            status=1)
        self.assertIn("do not fit the limit of 4.0 MiB", job.err)

    def test_the_count_as_mpiexec_spells_it(self):
        for flag in "-np", "--np":
            self.assertEqual(len(said(self.complete(ZWRUN, flag, 3, ACTOR, "count", *SUCCEED))), 3)
        self.assertIn("-n ''", self.complete(ZWRUN, "-np", status=2).err)

    def test_more_lps_than_open_files(self):
        job = self.complete(ZWRUN, "-n", 24, ACTOR, "count", *SUCCEED,
                            preexec_fn=jobs.limits(NOFILE=16))
        self.assertEqual(len(said(job)), 24)

    def test_closed_streams_and_ignored_sigchld(self):
        def neglect():
            os.closerange(0, 3)
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        self.complete(ZWRUN, "-n", 2, ACTOR, *SUCCEED, "exit=7", preexec_fn=neglect, status=7)


class Binding(jobs.JobTest):
    def cpus(self, cpus, *flags):
        job = self.complete(ZWRUN, *flags, ACTOR, "cpus", *SUCCEED, **given(cpus))
        return [sorted(map(int, lines)) for _, lines in sorted(said(job).items())]

    def setUp(self):
        if len(CPUS) < 2:
            self.skipTest("needs two CPUs")

    def test_each_lp_has_its_own_cpu(self):
        self.assertCountEqual(self.cpus(CPUS[-2:], "-n", 2), [[cpu] for cpu in CPUS[-2:]])

    def test_default_count_and_binding_keep_to_the_cpus_given(self):
        self.assertEqual(self.cpus(CPUS[-1:]), [CPUS[-1:]])
        quota = Path("/sys/fs/cgroup/cpu.max")
        if not quota.exists() or quota.read_text().startswith("max"):
            self.assertEqual(len(self.cpus(CPUS[-2:])), 2)

    def test_one_lp_too_many_lps_and_none_are_left_unbound(self):
        for lps, flags in ((1, ()), (3, ()), (2, ("--bind", "none"))):
            self.assertEqual(self.cpus(CPUS[-2:], "-n", lps, *flags), [CPUS[-2:]] * lps)


class Isolation(jobs.JobTest):
    def test_segments_have_no_name_are_private_and_differ_between_jobs(self):
        files = []
        for _ in range(2):
            job = self.start(ZWRUN, "-n", 2, ACTOR, "attach", "pid", HANG)
            links = [link for link in Path(f"/proc/{await_pids(job, 2)[1]}/fd").iterdir()
                     if os.readlink(link).startswith(("/memfd:zerowarp", job.shm.name))]
            self.assertEqual(len(links), 2)
            for status in map(os.stat, links):
                self.assertEqual((status.st_mode & 0o777, status.st_nlink), (0o600, 0))
                files.append((status.st_dev, status.st_ino))
        self.assertEqual(len(set(files)), 4)

    def test_concurrent_jobs_give_their_own_answers(self):
        def start(seed):
            return self.start(ZWRUN, "-n", 2, support.program("simplesim"), "--end", 300, "--seed",
                              seed, "--stats", "s.json", env={"ZW_SHM_DIR": "/dev/shm"})

        def digest(job):
            job.finish(0)
            return job.json("s.json")["digest"]
        alone = [digest(start(seed)) for seed in (1, 2)]
        self.assertNotEqual(*alone)
        self.assertEqual([digest(job) for job in [start(seed) for seed in (1, 2, 1, 2)]], alone * 2)


class Debugging(jobs.JobTest):
    def setUp(self):
        if jobs.SANITIZED:
            self.skipTest("a sanitized program does not run under another tool")

    def test_last_wrapper_that_names_an_lp_counts(self):
        job = self.complete(ZWRUN, "-n", 3, "--wrap", "all=env WHO=any", "--wrap",
                            "1=env WHO='lp one'", ACTOR, "env=WHO", *SUCCEED)
        self.assertEqual(said(job), {0: ["any"], 1: ["lp one"], 2: ["any"]})

    @unittest.skipUnless(shutil.which("gdb"), "needs gdb")
    def test_gdb_takes_commands_from_standard_input(self):
        job = self.start(ZWRUN, "-n", 2, "--gdb", 1, ACTOR, *SUCCEED, stdin=subprocess.PIPE)
        job.process.communicate(b"set breakpoint pending on\nbreak zw_lp_finish\nrun\ncontinue\n",
                                jobs.PATIENCE)
        job.finish(0)
        self.assertRegex(job.out, r"Breakpoint 1, .*zw_lp_finish")

    @unittest.skipUnless(shutil.which("valgrind"), "needs valgrind")
    def test_valgrind(self):
        job = self.complete(ZWRUN, "-n", 2, "--valgrind", 1, ACTOR, "env=LD_PRELOAD", *SUCCEED)
        self.assertEqual(["vgpreload" in said(job)[rank][0] for rank in (0, 1)], [False, True])


class Usage(jobs.JobTest):
    def test_bad_values_name_their_flag(self):
        numbers = ["", "x", "-1", "1e30", "99999999999999999999999", "0x10", "nan"]
        cases = {"-n": numbers + ["0", "1.5", "1025", "4294967297"],
                 "--heap": numbers + ["64", "64:0", "64:-1", "2G:1", "64:1,", ":1"],
                 "--heap-limit": numbers + ["0", "1Q"], "--mailbox": numbers + ["1K", "2G"],
                 "--grace": numbers + ["1parsec"], "--bind": ["", "core"], "--gvt": ["", "fast"],
                 "--wrap": ["", "1", "1=", "1= ", "x=env", "-1=env"], "--gdb": numbers,
                 "--hosts": ["", ",", "localhost,", "localhost:0", "localhost:x", "localhost:1025",
                             "-localhost", "localhost;"]}
        for flag, values in cases.items():
            for value in values:
                with self.subTest(flag=flag, value=value):
                    job = self.complete(ZWRUN, flag, value, ACTOR, "say=ran", status=2,
                                        env={"ZW_MPIEXEC": "/bin/false"})
                    self.assert_one_line(job, f"^zwrun: {flag}[ :]")
                    self.assertEqual(job.out, "")

    def test_malformed_command_lines(self):
        for words, complaint in (([], "no program"), (["-n", 2], "no program"),
                                 ([ACTOR, ":"], "no program"), ([":", ACTOR], "no program"),
                                 (["-n"], "requires an argument"), (["--what", ACTOR], "--what"),
                                 (["-n", 2, "--gdb", 2, ACTOR], "cannot wrap LP 2"),
                                 (["-n", 1000, ACTOR, ":", "-n", 25, ACTOR], "at most 1024")):
            with self.subTest(words=words):
                self.assertIn(complaint, self.complete(ZWRUN, *words, status=2).err)

    def test_bad_settings_name_their_variable(self):
        for name in ("ZW_HEAP", "ZW_HEAP_LIMIT", "ZW_MAILBOX", "ZW_CHECKED"):
            job = self.complete(ZWRUN, "-n", 2, ACTOR, *SUCCEED, env={name: "x"}, status=2)
            self.assert_one_line(job, f"^zwrun: {name} 'x'")

    def test_help_and_version(self):
        self.assertIn("--heap-limit", self.complete(ZWRUN, "--help").out)
        self.assertRegex(self.complete(ZWRUN, "--version").out, r"Zerowarp \d+\.\d+\.\d+")


if __name__ == "__main__":
    unittest.main()
