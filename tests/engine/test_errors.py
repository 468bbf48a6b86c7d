"""A wrong model gets the same one error, after the same output, in every mode."""
import unittest

from modes import each_mode
from support import run

MISTAKES = [
    "sent to entity 8, but the model has 8",
    "sent to entity 2 with a negative delay, -4",
    "time overflow: sent to entity 2 with a delay of 9223372036854775797 ticks",
    "lookahead violation: sent to entity 2 with a delay of 2, but the lookahead is 3",
    "sent 225 inline bytes, and the limit is 224",
    "released an item that it does not hold",
    "zw_random_below needs a bound of at least 1",
    "zw_free of a block that this entity did not allocate",
    "added to the tally 'length' with a negative weight",
    "zw_bptr_create of 0 bytes and 65536 links",
    "set a link in an item that this event did not create",
    "100% wrong",
]

IMPURITIES = [
    "byte 9 of the state is 0x01 after the reverse handler, but was 0x00 before the event",
    "byte 9 of the state is 0x02 in the second run, but was 0x01 in the first",
    "the send to entity 2 differs in its delay",
    "byte 2 of a new item is 0x02 in the second run",
    "byte 5 of an allocated block is 0x02 in the second run",
]


class Errors(unittest.TestCase):
    def test_mistakes_in_an_event(self):
        before = [f"{time} {entity}" for time in range(1, 21) for entity in range(8)][:-2]
        for variant, message in enumerate(MISTAKES):
            for done in each_mode("scenario", "mistake", "--variant", variant, "--lookahead", 3,
                                  runner=run, status=1):
                self.assertIn(f"entity 5 (clock) at time 20: {message}", done.stderr)
                self.assertNotIn("a later error", done.stderr)
                self.assertEqual(done.stdout.splitlines(), before)

    def test_mistakes_in_init_and_finish(self):
        inits = [f"init {entity}" for entity in range(8)]
        finishes = [f"finish {entity}" for entity in range(6)]
        for variant, phase, before in (0, "init", inits[:6]), (1, "finish", inits + finishes):
            for done in each_mode("scenario", "outside", "--variant", variant, "--lookahead", 1,
                                  runner=run, status=1):
                self.assertIn(f"entity 5 (entity) at time 0, in {phase}: ", done.stderr)
                self.assertEqual(done.stdout.splitlines(), before)

    def test_a_crash_names_the_lp_the_entity_and_the_time(self):
        done = run("scenario", "mistake", "--variant", 12, "--lookahead", 1,
                   "--sync", "conservative", lps=2, status=None)
        self.assertNotEqual(done.returncode, 0)
        self.assertIn("LP 1, entity 5 (clock) at time 20: the handler crashed: Segmentation fault",
                      done.stderr)

    def test_check_names_the_entity_the_event_and_the_byte(self):
        for variant, message in enumerate(IMPURITIES):
            done = run("scenario", "impure", "--variant", variant, "--end", 20, "--check", status=1)
            self.assertIn("entity 2 (account) at time 7, event of kind 0 from entity 2: " + message,
                          done.stderr)

    def test_too_many_entities_are_refused(self):
        self.assertIn("a model has at most", run("phold", "--entities", "3e9", status=2).stderr)
        self.assertIn("out of memory", run("scenario", "mixed", "--count", "1e6", status=1).stderr)


if __name__ == "__main__":
    unittest.main()
