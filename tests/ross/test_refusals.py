"""What is not supported, and a model's mistakes, end the job with the cause."""
import cluster
import jobs
import models
import support

AT_THE_THIRD_TICK = r"rank 0, LP 0 at time 3(?: \(speculative\))?: "


class Refusals(models.ModelTest):
    def test_what_is_not_supported(self):
        for words, cause, status in (
                ("--synch=4", "does not support ROSS's optimistic debug mode", 2),
                ("--event-trace=1", "--event-trace: .* not support ROSS's instrumentation", 2),
                ("--io-files=1", "does not support RIO", 2),
                ("--synch=5 -- hook-now", "not support tw_trigger_gvt_hook_when_model_calls", 2),
                ("-- hook-edit", "tw_pq_dequeue: .* not support GVT hooks that edit the queue", 1),
                ("-- hook-send", "does not support sending an event from a GVT hook", 1)):
            self.assert_refused("ticker " + words, cause, status)

    def test_mistakes_in_an_event(self):
        for act, cause in (("past", "LP 0 made an event with the offset -1"),
                           ("nan", "LP 0 made an event with the offset nan"),
                           ("priority", "LP 0 made an event with the priority 1.5"),
                           ("stranger", "the model's mapping finds no LP 7"),
                           ("twice", "tw_event_send was given an event that has been sent"),
                           ("flood", "out of memory: the limit of 16.0 MiB")):
            self.assert_refused("ticker -- " + act, AT_THE_THIRD_TICK + cause, 1,
                                env={"ZW_HEAP_LIMIT": "16M"})
        self.assert_refused("ticker -- endless", "chain of zero offsets is 20 events deep", 1)

    def test_mistakes_in_setting_up(self):
        self.assert_refused("ticker -- typeless", "LP 0 has no type")
        self.assert_refused("ticker --synch=6 -- irreversible", "no reverse handler")

    def test_the_rollback_check(self):
        for act, cause in (("forgetful", "LP 1 at time 1.25: --synch=6: byte 4 of the state"),
                           ("undrawn", "LP 0 at time 1: --synch=6: stream 0 is off by 1 draws"),
                           ("impure", "the sends differ in the event's second run")):
            self.assert_refused("ticker --synch=6 -- " + act, cause, 1)
        self.assertIn("and 38 grants", self.model("ticker --synch=6 -- forgiven").out)

    def test_a_suspension_that_stands_is_reported(self):
        job = self.model("ticker --synch=5 -- give-up")
        self.assertIn("LP 0 suspended itself at time 3 ", job.err)
        self.assertIn("LP 0 had 3 ticks", job.out)

    def test_on_several_ranks_the_cause_is_said_once(self):
        """A stall takes seconds to be reported, so it goes on beside the other cases."""
        stalled = self.start_model("ticker --synch=3 -- doze", 2)
        for words, cause, status in (
                ("--synch=1", "a run on 2 ranks needs --synch=2 or --synch=3", 2),
                ("--synch=2 --cons-lookahead=0", "--synch=2 needs a lookahead above 0", 2),
                ("--synch=2 -- hasty", AT_THE_THIRD_TICK + "lookahead violation.* is 0.25", 1),
                ("--synch=2 --end=1e40 -- far", r"time has reached 1e\+30", 1),
                ("--synch=3 -- stranger", "puts LP 7 on rank 7, but there are 2 ranks", 1),
                ("--synch=3 -- error", AT_THE_THIRD_TICK + "error: .*ticker.c:.* 3 ticks\n", 1)):
            self.assert_refused("ticker " + words, cause, status, ranks=2)
        jobs.until(lambda: "stood still" in stalled.err, "the stall to be reported")
        self.assertRegex(stalled.err, r"time has stood still at [0-3](\.\d+)? for some seconds")

    def test_a_crash_leaves_nothing_behind(self):
        job = self.model("ticker --synch=3 -- crash", 2, status=None)
        self.assertNotEqual(job.process.returncode, 0)

    def test_zwrun_would_make_worlds_of_one(self):
        for mpi in cluster.each_mpi()[:1]:
            job = self.complete(support.program("zwrun"), "-n", 2, support.program("ticker-" + mpi),
                                status=2)
            self.assertIn("start it with mpiexec", job.err)


if __name__ == "__main__":
    models.main()
