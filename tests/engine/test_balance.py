"""Entities that move between LPs give the answer of those that do not."""
import json
import subprocess
import tempfile
import unittest

import jobs
from support import command, run, run_with_stats

KEYS = "digest", "committed_events", "stop_reason", "leaked_items", "tallies"
POINTERS = "scenario", "pointers", "--count", 12, "--lookahead", 2, "--end", 300, "--variant"
FREE = 5  # variants
PINNED = [r"entity \d .holder. seems to point to its process's own memory, at byte 8 of its state",
          "byte 24 of its state", "byte 8 of its state", "byte 43 of its state",
          "byte 0 of a block",
          *["byte 0 of an event's data"] * 2, "byte 43 of its state",
          "type 'holder' has ZW_MOVE_NEVER", "type 'holder' has a commit handler",
          "type 'holder' is placed by the model", "handlers write to the global 'visits'"]
# Each sleeps in its handlers, so that its load does not depend on the machine's.
CELLS = "cellular", "--side", 8, "--lookahead", 1, "--sleep", "100us", "--gap", 4, "--end"


class Balance(unittest.TestCase):
    def shuffled(self, *model, sync="auto", lps=3, env=None, keys=KEYS):
        expected = run_with_stats(*model)
        done = run_with_stats(*model, "--sync", sync, lps=lps,
                              env={"ZW_SHUFFLE": "1", "ZW_CHAOS": "1", **(env or {})})
        self.assertEqual(done.stdout, expected.stdout)
        self.assertEqual([done.stats[key] for key in keys], [expected.stats[key] for key in keys])
        return done

    def test_all_that_an_entity_owns_moves_with_it(self):
        for model in (("tangle", "--lookahead", 1), ("study", "samples", "--cache", "on"),
                      ("scenario", "juggle", "--variant", 60, "--count", 10, "--end", 500),
                      ("scenario", "reversed", "--count", 8, "--end", 500),
                      ("cellular", "--side", 3, "--end", 100), ("mm1", "--end", 5000),
                      ("epidemic", "--towns", 1, "--end", "5d"), ("tcp", "--end", 0.3),
                      ("multicast", "--trees", 3, "--levels", 5, "--end", 50)):
            with self.subTest(model):
                stats = self.shuffled(*model, env={"ZW_CHECKED": "1"}).stats
                self.assertTrue(stats["moved_entities"] or stats["pinned"])

    def test_every_mode_and_a_tight_limit(self):
        for sync in "conservative", "optimistic", "auto":
            stats = self.shuffled("tangle", "--lookahead", 1, sync=sync,
                                  env={"ZW_HEAP_LIMIT": "3M", "ZW_MAILBOX": "8K"}).stats
            self.assertGreater(stats["moved_entities"], 0)
            modes = {change["sync"] for change in stats["changes"]}
            self.assertTrue(sync == "auto" or modes == {sync}, modes)

    def test_lps_sleep_and_wake_in_any_number(self):
        counts = set()
        models = (("study", "flood", "--end", 300), ("tangle", "--lookahead", 1),
                  ("phold", "--end", 20), ("cellular", "--end", 20))
        for seed, model in enumerate(models, 1):
            changes = self.shuffled(*model, lps=5, env={"ZW_SHUFFLE": str(seed)}).stats["changes"]
            counts |= {change["awake_lps"] for change in changes}
        self.assertGreater(len(counts), 2)

    def test_a_model_that_is_found_writing_a_global_is_not_made_to_speculate(self):
        for seed in "123":
            stats = run_with_stats(*POINTERS, FREE + len(PINNED) + 1, lps=2,
                                   env={"ZW_SHUFFLE": seed}).stats
            self.assertNotIn("optimistic", [change["sync"] for change in stats["changes"]])

    def test_a_light_lp_does_not_use_a_long_lookahead_to_get_past_every_move(self):
        model = *CELLS, 1500, "--traffic", "band", "--lookahead", 2000
        stats = run_with_stats(*model, "--sync", "conservative", "--balance", "on", lps=2).stats
        self.assertGreater(stats["moved_entities"], 0)

    def test_pointers_that_mean_the_same_everywhere_move(self):
        for variant in range(FREE):
            stats = self.shuffled(*POINTERS, variant, sync="conservative").stats
            self.assertEqual((stats["pinned"], stats["moved_entities"] > 0), (None, True))

    def test_what_cannot_move_is_pinned_and_named(self):
        for variant, why in enumerate(PINNED, FREE):
            with self.subTest(why):
                # An address in an event's data makes the digest differ from run to run.
                done = self.shuffled(*POINTERS, variant, sync="conservative",
                                     keys=KEYS["event" in why:])
                self.assertRegex(done.stats["pinned"], why)
                self.assertIn(f"pinned to their LPs: {done.stats['pinned']}", done.stderr)

    def test_only_a_model_that_would_be_pinned_takes_its_mode_from_the_forked_copy(self):
        for variant in range(FREE):
            self.assertIn("conservative to start with: the model has a lookahead",
                          run(*POINTERS, variant, lps=2).stderr)
        # The copy gives up on a machine that is too busy.
        for _ in range(20):
            if "the model has a lookahead" not in run(*POINTERS, FREE, lps=2).stderr:
                return
        self.fail("a model that points to a setup table started as if it could move")

    @unittest.skipIf(jobs.SANITIZED, "only glibc's allocator can be searched")
    def test_a_model_that_keeps_state_in_a_table_is_pinned(self):
        # The trial that finds this gives up on a machine that is too busy.
        for _ in range(10):
            stats = run_with_stats(*POINTERS, FREE + len(PINNED), lps=2).stats
            if stats["pinned"]:
                break
        self.assertEqual(stats["pinned"], "handlers write to memory from malloc or new")

    @unittest.skipIf(jobs.SANITIZED, "a sanitizer needs unlimited addresses")
    def test_limits_of_the_process_cost_no_more_than_moving(self):
        model = "cellular", "--side", 3, "--end", 50
        for limit in "-v 400000", "-v 4000000", "-f 100000":
            done = subprocess.run(["sh", "-c", f'ulimit {limit}; ZW_SHUFFLE=1 exec "$@"', "sh",
                                   *command(*model, lps=2)], capture_output=True, text=True,
                                  check=False, timeout=60)
            self.assertEqual((done.returncode, done.stdout), (0, run(*model).stdout), done.stderr)

    def test_an_uneven_load_is_evened_out_and_reported(self):
        model = *CELLS, 1500, "--traffic", "band", "--sync", "conservative"
        with tempfile.NamedTemporaryFile() as trace:
            done = run_with_stats(*model, "--balance", "on", "--trace", trace.name, lps=2)
            marks = [event for event in json.load(trace)["traceEvents"] if event["ph"] == "i"]
        changes = done.stats["changes"]
        self.assertGreater(done.stats["per_lp"][1]["share"], 0.2)
        self.assertEqual(sum(change["moved_entities"] for change in changes),
                         done.stats["moved_entities"])
        self.assertEqual([mark["name"] for mark in marks], [change["reason"] for change in changes])
        self.assertEqual(changes[0]["reason"], "the load was uneven")
        self.assertIn(f"balancing moved {done.stats['moved_entities']} entities", done.stderr)

    def test_the_summary_knows_an_imbalance_that_moves(self):
        # The band goes round once, so each LP does half the work in all.
        for _ in range(5):
            done = run(*CELLS, 1600, "--lap", 1600, "--traffic", "moving", "--sync", "conservative",
                       lps=2)
            if "more LPs than cores" in done.stderr:
                self.skipTest("this machine has one core")
            if "held back by imbalance that moves" in done.stderr:
                return
        self.fail(done.stderr)

    def test_it_is_off_when_asked_and_in_a_named_mode(self):
        for flags in ("--balance", "off"), ("--sync", "conservative"):
            stats = run_with_stats(*CELLS, 200, "--traffic", "band", *flags, lps=2).stats
            self.assertEqual((stats["moved_entities"], stats["changes"]), (0, []))


if __name__ == "__main__":
    unittest.main()
