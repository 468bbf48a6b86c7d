"""Handlers that change items give the same answer in every mode."""
import unittest

from modes import same_everywhere
from support import run, run_with_stats


class Packets(unittest.TestCase):
    def test_edits_are_undone_replayed_and_checked(self):
        for variant in range(4):
            model = ("scenario", "tunnels", "--count", 12, "--variant", variant, "--end", 1500,
                     "--cache", "on")
            same_everywhere(self, *model, "--lookahead", 2)
            expected = run(*model).stdout
            self.assertEqual(run(*model, "--check").stdout, expected)
            done = run_with_stats(*model, "--sync", "optimistic", lps=3,
                                  env={"ZW_CHAOS": "1", "ZW_CHECKED": "1"})
            self.assertEqual((done.stdout, done.stats["leaked_items"]), (expected, 0))
            self.assertGreater(done.stats["rolled_back_events"], 0)

    def test_a_payload_that_nobody_else_wants_is_edited_in_place(self):
        model = "scenario", "hops", "--count", 4, "--end", 1000, "--lookahead", 1
        run(*model)
        run(*model, "--sync", "conservative", lps=2, env={"ZW_CHECKED": "1"})

    def test_a_borrowed_payload_cannot_be_edited(self):
        done = run("scenario", "hops", "--variant", 1, "--end", 10, status=1)
        self.assertIn("edited an item that it does not hold", done.stderr)


if __name__ == "__main__":
    unittest.main()
