"""Tangle prints what the reference simulator prints, in every mode and at every LP count."""
import hashlib
import pathlib
import unittest

from support import run_with_stats


def expectations():
    lines = (pathlib.Path(__file__).parent / "tangle_expected.txt").read_text().splitlines()
    for line in lines[1:]:
        flags, expected = line.split(" | ")
        yield flags.split(), expected


class Tangle(unittest.TestCase):
    def assert_matches(self, *mode, lps, needs_lookahead=False, env=None):
        for flags, expected in expectations():
            if needs_lookahead and "--lookahead 0" in " ".join(flags):
                continue
            with self.subTest(flags=flags, mode=mode, lps=lps):
                done = run_with_stats("tangle", *flags, *mode, lps=lps, env=env)
                digest = hashlib.sha256(done.stdout.encode()).hexdigest()
                self.assertEqual(f"{len(done.stdout.splitlines())} {digest}", expected)
                self.assertEqual(done.stats["leaked_items"], 0)
                key = tuple(flags)
                self.assertEqual(done.stats["digest"],
                                 self.digests.setdefault(key, done.stats["digest"]))

    digests = {}

    def test_sequential(self):
        for lps in None, 3:
            self.assert_matches("--sync", "sequential", lps=lps)

    def test_conservative(self):
        for lps in 1, 2, 3, 7:
            self.assert_matches("--sync", "conservative", lps=lps, needs_lookahead=lps > 1)

    def test_optimistic(self):
        for lps in 1, 2, 3, 7:
            self.assert_matches("--sync", "optimistic", lps=lps)

    def test_auto(self):
        self.assert_matches(lps=2)

    def test_check_finds_nothing(self):
        self.assert_matches("--check", lps=None)

    def test_checked_handles_and_small_mailboxes(self):
        self.assert_matches("--sync", "optimistic", lps=3,
                            env={"ZW_CHECKED": "1", "ZW_MAILBOX": "8K"})


if __name__ == "__main__":
    unittest.main()
