"""A job across hosts ends, with an error, whatever becomes of one of them."""
import os
import signal
import time
import unittest

import cluster
import support
from scenarios import MODES, LpTest

ENDLESS = "--announce", "--end", 10**15


def is_running(pid):
    try:
        with open(f"/proc/{pid}/stat", encoding="utf-8") as file:
            return file.read().rsplit(")", 1)[1].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


class Failures(LpTest):
    def assert_gone(self, pids):
        deadline = time.monotonic() + 30
        while any(map(is_running, pids)):
            self.assertLess(time.monotonic(), deadline, "LPs outlived the job")
            time.sleep(0.02)

    def test_killed_rank(self):
        for rank in 0, 3:
            with cluster.started("relay", *ENDLESS, lps=4, per_host=2) as job:
                pids = job.pids()
                os.kill(pids[rank], signal.SIGKILL)
                self.assertNotEqual(job.wait().status, 0)
                self.assert_gone(pids)

    def test_killed_mpiexec(self):
        with cluster.started("relay", *ENDLESS, lps=2, per_host=1) as job:
            pids = job.pids()
            job.process.kill()
            self.assert_gone(pids)

    def test_rank_that_exits_without_finishing(self):
        for per_host in 1, None:
            job = cluster.attempt("scenario", "exit_early", lps=2, per_host=per_host)
            self.assertNotEqual(job.status, 0)
            self.assertIn("LP 1: exited without calling zw_lp_finish", job.stderr)

    def test_silent_host(self):
        for name in "silent", "send_to_silent":
            with self.subTest(name):
                job = cluster.attempt("scenario", name, lps=2, per_host=1,
                                      env={"ZW_HOST_TIMEOUT": "1s"})
                self.assertNotEqual(job.status, 0)
                self.assertIn("has not answered for 1 s", job.stderr)

    def test_suspended_job_is_not_taken_for_silent(self):
        with cluster.started("relay", *ENDLESS, lps=2, per_host=1,
                             env={"ZW_HOST_TIMEOUT": "3s"}) as job:
            pids = job.pids()
            for number, pauses in (signal.SIGSTOP, (0.1, 3.1)), (signal.SIGCONT, (0, 0)):
                for pid, pause in zip(pids, pauses):
                    os.kill(pid, number)
                    time.sleep(pause)
                pids.reverse()  # the one that was waiting for the other goes on first
            os.kill(pids[0], signal.SIGTERM)
            self.assertIsNotNone(job.wait().stats, job.stderr)

    def test_signal_to_any_rank_stops_all_at_one_time(self):
        for mode, rank in zip(MODES, (3, 0)):
            with cluster.started("relay", *ENDLESS, *mode, lps=4, per_host=2) as job:
                pids = job.pids()
                time.sleep(0.1)
                os.kill(pids[rank], signal.SIGTERM)
                self.assertNotEqual(job.wait().status, 0)
                self.assert_stopped_cleanly(job.stats, "signal")

    def test_wrong_usage_and_settings(self):
        for args, env, complaint in ((("--end", "soon"), {}, "--end 'soon'"),
                                     ((), {"ZW_GVT": "psychic"}, "ZW_GVT 'psychic'")):
            job = cluster.attempt("relay", *args, lps=2, per_host=1, env=env)
            self.assertNotEqual(job.status, 0)
            self.assertIn(complaint, job.stderr)

    def test_mpi_that_was_not_built(self):
        errors = support.run("relay", env={"ZW_MPI": "other"}, status=1).stderr
        self.assertIn("started by other, and Zerowarp was built without it", errors)


class OverTcp(cluster.LaunchTest):
    def test_host_that_falls_silent_in_the_middle_of_a_large_send(self):
        job = self.launch("--mca", "pml", "ob1", "--mca", "btl", "tcp,self", "--mca",
                          "btl_tcp_if_include", "lo", "-n", 2, support.program("scenario"),
                          "silent_in_mid_send", mpi="openmpi", status=None,
                          env={"ZW_LPS_PER_HOST": "1", "ZW_HOST_TIMEOUT": "1s"})
        # Open MPI's abort can hang, and the rank then kills itself.
        self.assertIn(job.process.returncode, (1, 128 + signal.SIGKILL))
        self.assertIn("has not answered for 1 s", job.err)


class LauncherThatWaits(cluster.LaunchTest):
    """As Slurm does by default, it leaves the other ranks running when one has gone."""

    def fails(self, name, per_host):
        job = self.launch("-disable-auto-cleanup", "-n", 3, support.program("scenario"), name,
                          status=None, env={"ZW_LPS_PER_HOST": str(per_host)})
        self.assertNotEqual(job.process.returncode, 0)
        return job

    def test_error(self):
        self.assertIn("it gives up", self.fails("give_up", 1).err)

    def test_exit(self):
        self.assertIn("LP 1 exited with status 7", self.fails("exit_failing", 1).err)

    def test_rank_that_goes_without_a_word(self):
        self.assertIn("LP 1 has crashed, been killed", self.fails("vanish", 0).err)


if __name__ == "__main__":
    unittest.main()
