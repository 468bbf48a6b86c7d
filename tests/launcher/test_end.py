"""How a job ends: failures, signals and kills. Job.finish checks that nothing is left."""
import os
import random
import signal
import subprocess
import time
import unittest
from signal import SIGCONT, SIGHUP, SIGINT, SIGKILL, SIGTERM

import jobs
import support
from acting import ACTOR, HANG, SUCCEED, ZWRUN, await_pids, said

RUN = ("attach", "pid", "run", "finish", "say=done")
# Stays between zwrun and the LP, and has a child that never joins the job.
SHELL = ("sh", "-c", 'sleep 600 & "$@"; status=$?; kill $!; exit $status', "sh")
AFTER_THE_ECHO = 0.2


class Failure(jobs.JobTest):
    def test_an_lp_that_ends_unfinished_is_named(self):
        for script, status, cause in (
                (["attach", "exit=0"], 1, "exited with status 0 without finishing"),
                (["attach", "exit=3"], 3, "exited with status 3 without finishing"),
                (["exit=0"], 1, "exited with status 0 without attaching"),
                (["exit=2"], 2, "exited with status 2 before attaching"),
                (["attach", "raise=11"], 139, "was killed by SIGSEGV"),
                (["raise=9"], 137, "was killed by SIGKILL")):
            with self.subTest(script=script):
                job = self.start(ZWRUN, "-n", 2, ACTOR, "attach", HANG, ":", ACTOR, "pid", *script)
                await_pids(job, 1)
                job.finish(status, within=jobs.PROMISE)
                self.assert_one_line(job, rf"^zwrun: LP 2 \(actor\) {cause}")

    def test_an_lps_own_explanation_gets_one_more_line(self):
        job = self.complete(ZWRUN, "-n", 3, ACTOR, "attach", "attach", status=1)
        self.assertRegex(job.err, r"\Aactor: LP (\d): zw_lp_attach was called a second time, .*\n"
                                  r"zwrun: LP \1 \(actor\) exited with status 1\n\Z")

    def test_wrong_usage_of_the_program_is_one_line(self):
        job = self.complete(ZWRUN, "-n", 4, support.program("simplesim"), "--what", status=2)
        self.assert_one_line(job, "^simplesim: --what")

    def test_a_program_that_cannot_run(self):
        for program, status in (("./absent", 127), ("/dev/null", 126)):
            job = self.complete(ZWRUN, ACTOR, *SUCCEED, ":", "-n", 3, program, status=status)
            self.assert_one_line(job, f"^zwrun: cannot run '{program}'")

    def test_an_lp_that_only_prints_help_does_not_hang_the_others(self):
        job = self.complete(ZWRUN, ACTOR, *SUCCEED, ":", support.program("simplesim"), "--help",
                            status=2)
        self.assert_one_line(job, "LP 1 left without attaching")

    def test_a_status_after_finishing_is_passed_on_and_kills_nobody(self):
        job = self.start(ZWRUN, ACTOR, *SUCCEED, "pid", "exit=5", ":",
                         ACTOR, *SUCCEED, "pid", "await=go", "say=done")
        first = await_pids(job, 2)[0]
        jobs.until(lambda: not jobs.proc(first, "stat"), "LP 0 to be reaped")
        (job.folder / "go").touch()
        job.finish(5)
        self.assertEqual(said(job)[1][-1], "done")
        self.assert_one_line(job, "LP 0 .* status 5 after finishing")

    def test_a_stopped_lp_is_not_taken_for_dead(self):
        job = self.start(ZWRUN, "-n", 2, ACTOR, "attach", "pid", "await=go", "finish")
        pid = await_pids(job, 2)[1]
        jobs.suspend(pid)
        (job.folder / "go").touch()
        time.sleep(jobs.PROMISE + 0.2)
        self.assertIsNone(job.process.poll())
        os.kill(pid, SIGCONT)
        job.finish(0)


class Kills(jobs.JobTest):
    def start_wrapped(self):
        job = self.start(ZWRUN, "-n", 3, *SHELL, ACTOR, "attach", "pid", HANG)
        return job, await_pids(job, 3)

    def test_any_one_process(self):
        for victim in ("zwrun", "zw-keeper", "sh", "actor"):
            with self.subTest(victim=victim):
                job, _ = self.start_wrapped()
                os.kill(job.named(victim)[0], SIGKILL)
                self.assertNotEqual(job.finish(within=jobs.PROMISE), 0)
                if victim != "zwrun":
                    self.assertRegex(job.err, "zwrun: .*(SIGKILL|status 137)")

    def test_both_launcher_processes_at_once(self):
        for wrapper in ((), ("sh", "-c", '"$@"; exit', "sh")):
            job = self.start(ZWRUN, "-n", 2, *wrapper, ACTOR, "attach", "pid", HANG)
            await_pids(job, 2)
            keeper = job.named("zw-keeper")[0]
            jobs.suspend(keeper)
            jobs.suspend(job.pid)
            os.kill(keeper, SIGKILL)
            os.kill(job.pid, SIGKILL)
            job.finish(within=jobs.PROMISE)

    def test_an_lp_inside_a_script_that_goes_on(self):
        job = self.start(ZWRUN, "-n", 2, "sh", "-c", '"$@"; sleep 600', "sh", ACTOR, *RUN)
        os.kill(await_pids(job, 2)[1], SIGKILL)
        job.finish(1, within=jobs.PROMISE)
        self.assertIn("zwrun: LP 1 ended without finishing, inside sh", job.err)

    def test_a_stopped_lp_goes_too(self):
        job, pids = self.start_wrapped()
        jobs.suspend(pids[0])
        os.kill(pids[1], SIGKILL)
        job.finish(137, within=jobs.PROMISE)

    def test_the_launcher_during_start_up(self):
        draw = random.Random(1)
        for _ in range(20):
            job = self.start(ZWRUN, "-n", 8, *SHELL, ACTOR, "attach", HANG)
            time.sleep(draw.uniform(0, 0.03))
            os.kill(job.pid, SIGKILL)
            job.finish(-SIGKILL, within=jobs.PROMISE)

    def test_what_outlives_the_lps_may_finish_within_the_grace_period(self):
        script = '(sleep 0.2; echo late) & exec "$@"'
        job = self.complete(ZWRUN, "-n", 1, "sh", "-c", script, "sh", ACTOR, *SUCCEED)
        self.assertEqual((job.out, job.err), ("late\n", ""))
        job = self.complete(ZWRUN, "-n", 1, "--grace", "50ms", "sh", "-c",
                            'setsid sleep 600 & exec "$@"', "sh", ACTOR, *SUCCEED)
        self.assert_one_line(job, "outlived the LPs by 50ms")

    def test_children_that_zwrun_inherits_are_spared(self):
        script = 'exec "$@" > >(cat; sleep 0.2; echo spared)'
        job = self.complete("bash", "-c", script, "bash", ZWRUN, "-n", 1, ACTOR, "exit=3", status=3)
        self.assertEqual(job.out, "spared\n")


class Signals(jobs.JobTest):
    def assert_stopped_cleanly(self, job, number):
        job.finish(128 + number)
        self.assertEqual([lines[-1] for lines in said(job).values()], ["done"] * 3)
        self.assertEqual(job.err, "")

    def test_to_zwrun_its_group_or_one_lp(self):
        for number in (SIGINT, SIGTERM):
            for target in ("zwrun", "group", "lp"):
                with self.subTest(number=number, target=target):
                    job = self.start(ZWRUN, "-n", 3, ACTOR, *RUN)
                    pid = await_pids(job, 3)[2]
                    os.kill({"zwrun": job.pid, "group": -job.pid, "lp": pid}[target], number)
                    self.assert_stopped_cleanly(job, number)

    def test_behind_a_wrapper(self):
        for group in (False, True):
            job = self.start(ZWRUN, "-n", 3, "sh", "-c", '"$@"; exit', "sh", ACTOR, *RUN)
            await_pids(job, 3)
            os.kill(-job.pid if group else job.pid, SIGTERM)
            self.assert_stopped_cleanly(job, SIGTERM)

    def test_one_that_ends_the_lps_before_zwrun_has_passed_it_on(self):
        job = self.start(ZWRUN, "-n", 3, ACTOR, *RUN, f"raise={SIGTERM:d}")
        await_pids(job, 3)
        jobs.suspend(job.pid)
        os.killpg(job.pid, SIGTERM)
        jobs.until(lambda: job.pids() == [job.pid], "all but zwrun to end")
        os.kill(job.pid, SIGCONT)
        self.assert_stopped_cleanly(job, SIGTERM)

    def test_as_process_1_of_a_container(self):
        container = ["unshare", "--map-root-user", "--pid", "--fork", "--mount-proc"]
        if subprocess.run([*container, "true"], capture_output=True).returncode:
            self.skipTest("needs a private process namespace")
        job = self.start(*container, ZWRUN, "-n", 3, ACTOR, *RUN)
        await_pids(job, 3)
        os.kill(job.named("zwrun")[0], SIGTERM)
        self.assert_stopped_cleanly(job, SIGTERM)

    def test_an_echo_is_not_a_second_sigint(self):
        for _ in range(50):
            job = self.start(ZWRUN, "-n", 3, ACTOR, "attach", "pid", "await=go", *RUN[2:])
            await_pids(job, 3)
            started = time.monotonic()
            for _ in range(2):
                os.kill(job.pid, SIGINT)
                jobs.await_handled(job.pid, SIGINT)
                time.sleep(0.002)
            prompt = time.monotonic() - started < 0.015
            (job.folder / "go").touch()
            if prompt:
                return self.assert_stopped_cleanly(job, SIGINT)
            job.finish()
        self.skipTest("this machine is too busy to send an echo")

    def test_a_second_sigint_kills_at_once(self):
        job = self.start(ZWRUN, "-n", 2, ACTOR, "attach", "catch=2", "pid", HANG)
        await_pids(job, 2)
        os.kill(job.pid, SIGINT)
        jobs.until(lambda: job.out.count("caught") == 2, "the first SIGINT")
        time.sleep(AFTER_THE_ECHO)
        self.assertIsNone(job.process.poll())
        os.kill(job.pid, SIGINT)
        job.finish(130, within=jobs.PROMISE)
        self.assert_one_line(job, "second signal")

    def test_a_job_that_ignores_a_request_is_killed_after_the_grace_period(self):
        for number in (SIGINT, SIGTERM, SIGHUP):
            job = self.start(ZWRUN, "-n", 2, "--grace", 0.1, ACTOR, "attach", "catch=1", "pid",
                             HANG, preexec_fn=lambda: signal.signal(SIGHUP, signal.SIG_DFL))
            await_pids(job, 2)
            os.kill(job.pid, number)
            job.finish(137)
            self.assert_one_line(job, f"had not stopped 100ms after {number.name}")

    def test_sigterm_wakes_a_stopped_lp_and_no_other(self):
        job = self.start(ZWRUN, "-n", 3, ACTOR, f"catch={SIGCONT:d}", *RUN)
        jobs.suspend(await_pids(job, 3)[1])
        os.kill(job.pid, SIGTERM)
        self.assert_stopped_cleanly(job, SIGTERM)
        self.assertEqual(job.out.count("caught"), 1)

    def test_sighup_ends_the_job_except_under_nohup(self):
        job = self.start(ZWRUN, "-n", 3, ACTOR, *RUN,
                         preexec_fn=lambda: signal.signal(SIGHUP, signal.SIG_DFL))
        await_pids(job, 3)
        os.kill(job.pid, SIGHUP)
        job.finish(128 + SIGHUP, within=jobs.PROMISE)
        job = self.start("nohup", ZWRUN, "-n", 3, "--grace", 3, ACTOR, *RUN)
        await_pids(job, 3)
        os.killpg(job.pid, SIGHUP)
        with self.assertRaises(subprocess.TimeoutExpired):
            job.process.wait(3.3)
        os.kill(job.pid, SIGINT)
        self.assert_stopped_cleanly(job, SIGINT)

    def test_other_signals_are_passed_on_once(self):
        for number in (signal.SIGUSR1, signal.SIGUSR2, signal.SIGQUIT):
            job = self.start(ZWRUN, "-n", 2, ACTOR, f"catch={number:d}", "pid", "await=go",
                             *SUCCEED)
            await_pids(job, 2)
            os.kill(job.pid, number)
            jobs.until(lambda: job.out.count("caught") == 2, number.name)
            (job.folder / "go").touch()
            job.finish(0)
            self.assertEqual(job.out.count("caught"), 2)

    def test_before_the_lps_have_attached(self):
        job = self.start(ZWRUN, "-n", 2, ACTOR, "pid", HANG)
        await_pids(job, 2)
        os.kill(job.pid, SIGTERM)
        job.finish(128 + SIGTERM, within=jobs.PROMISE)


if __name__ == "__main__":
    unittest.main()
