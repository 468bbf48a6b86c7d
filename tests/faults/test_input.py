"""Every LP's setup reads all of standard input, or the run is refused."""
import os
import pty
import shlex
import shutil
import socket
import subprocess
import unittest

import jobs
import support
from faults import FaultTest

TEXT = "".join(f"{number}\n" for number in range(300000)).encode()
READER = "reader", "--sync", "optimistic", "--quiet"
OPEN_MPI = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_rmaps_base_oversubscribe": "1", "LSAN_OPTIONS": "detect_leaks=0"}


class Input(FaultTest):
    def assert_all_read(self, job, text):
        job.finish(0)
        self.assertEqual(job.out, f"{sum(text)} {sum(text)}\n")

    def piped(self, text, *args, **options):
        job = self.launch(*READER, *args, lps=3, stdin=subprocess.PIPE, **options)
        job.process.communicate(text, jobs.PATIENCE)
        return job

    def test_a_pipe(self):
        for way in "stdio", "raw", "by-name":
            for text in TEXT, b"7", b"":
                self.assert_all_read(self.piped(text, "--way", way), text)
        self.assert_all_read(self.piped(TEXT, "--way", "nothing", env={"READ_EARLY": "1"}), TEXT)

    def test_a_file_from_where_the_shell_had_got_to(self):
        with open(self.complete("true").folder / "input", "w+b", buffering=0) as file:
            file.write(TEXT)
            for way in "stdio", "raw":
                file.seek(100)
                self.assert_all_read(self.launch(*READER, "--way", way, lps=3, stdin=file),
                                     TEXT[100:])

    def test_a_socket(self):
        ours, theirs = socket.socketpair()
        with ours, theirs:
            job = self.launch(*READER, lps=3, stdin=theirs)
            ours.sendall(TEXT)
            ours.shutdown(socket.SHUT_WR)
            self.assert_all_read(job, TEXT)

    def test_a_pipe_that_stays_open(self):
        job = self.launch(*READER, "--way", "line", lps=3, stdin=subprocess.PIPE)
        with job.process.stdin as pipe:
            pipe.write(b"one line\n")
            pipe.flush()
            self.assert_all_read(job, b"one line")

    def test_an_lp_that_reads_nothing_holds_up_no_other(self):
        words = support.command(*READER, "--way", "nothing")
        job = self.launch(*READER, ":", *words, lps=1, stdin=subprocess.PIPE)
        job.process.communicate(TEXT, jobs.PATIENCE)
        job.finish(0)
        self.assertEqual(job.out, f"0 {sum(TEXT)}\n")

    def test_a_job_that_reads_nothing_takes_nothing(self):
        words = shlex.join(support.command(*READER, "--way", "nothing", lps=2))
        job = self.complete("sh", "-c", f"seq 3 | while read n; do {words}; echo $n; done")
        self.assertEqual(job.out, "0 0\n1\n0 0\n2\n0 0\n3\n")

    def test_a_terminal(self):
        for lps, way, status in (1, "stdio", 0), (2, "nothing", 0), (2, "stdio", 2):
            ours, theirs = pty.openpty()
            self.addCleanup(os.close, ours)
            self.addCleanup(os.close, theirs)
            os.write(ours, b"A\n\x04")
            job = self.launch(*READER, "--way", way, lps=lps, stdin=theirs)
            job.finish(status)
            if way == "nothing":
                self.assertEqual(os.read(theirs, 10), b"A\n")
            self.assertEqual("did not all get the same standard input" in job.err, bool(status))

    def test_under_mpiexec(self):
        launchers = [f"mpiexec.{name}" for name in os.environ["ZW_TEST_MPIS"].split()]
        if not launchers or not all(map(shutil.which, launchers)):
            self.skipTest("needs mpiexec")
        for mpiexec in launchers:
            for way, env in (("stdio", {}), ("raw", {}), ("insist", {}),
                             ("nothing", {"READ_EARLY": "1"})):
                with self.subTest(mpiexec=mpiexec, way=way):
                    job = self.start(mpiexec, "-n", 2, *support.command(*READER, "--way", way),
                                     stdin=subprocess.PIPE, env={**OPEN_MPI, **env})
                    job.process.communicate(b"7", jobs.PATIENCE)
                    self.assertNotEqual(job.finish(), 0)
                    self.assertIn("reaches only LP 0", job.err)
            words = shlex.join(support.command(*READER))
            self.assert_all_read(
                self.start(mpiexec, "-n", 2, "sh", "-c", f"printf 7 | {words}", env=OPEN_MPI), b"7")
            self.assert_all_read(self.start(mpiexec, "-n", 2, "sh", "-c", words, env=OPEN_MPI), b"")


if __name__ == "__main__":
    unittest.main()
