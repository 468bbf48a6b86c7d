"""Checked mode's catches, and the errors for wrong use of the handle API."""
import re
import unittest

import support
from scenarios import CHECKED

ONLY_WHEN_CHECKED = {
    "stale_read": "stale handle .* was read",
    "stale_edit": "stale handle .* was edited",
    "stale_send": "stale handle .* was sent",
    "forged_neighbour": "forged handle .* no such item was ever created",
    "forged_generation": "forged handle .* no such item was ever created",
    "write_to_linked": r"\(8 bytes\) was written to after it was sent",
    "write_without_edit": r"\(100 bytes\) was written to after it was sent",
    "link_after_send": "a link was set in item .* after it was sent",
}

ALWAYS = {
    "stale_retain": "stale handle .* was retained",
    "stale_link": "stale handle .* was retained",
    "double_release": "double release of handle",
    "forged_heap": "forged handle .* in heap 4660",
    "forged_index": "forged handle .* no item 1000000",
    "link_past_end": "link 2 was set in an item that has 2",
    "link_to_self": "linked to itself",
    "pull_past_end": "past the end of an item of 8 bytes",
    "pull_too_far": "1023",
    "revive_unreleased": "cannot be revived",
    "revive_too_late": "cannot be revived",
    "too_large": "at most 1 GiB",
    "too_many_links": "at most 65535 links",
    "no_such_lp": "sent to LP 1, but the job has 1",
    "inline_too_large": "1025 inline bytes, and the limit is 1024",
    "send_never": "for the time ZW_NEVER",
    "send_too_early": "lookahead violation.* 109ns.* 100ns.* 10ns",
    "broken_promise": "given 99ns .* nothing before 100ns",
    "send_after_gather": "sent after zw_lp_gather",
    "advance_after_gather": "zw_lp_advance was called after zw_lp_gather",
    "attach_twice": "a second time",
    "other_thread": "not by the thread that attached",
}


class Misuse(unittest.TestCase):
    def fails(self, name, pattern, **options):
        with self.subTest(name):
            errors = support.run("scenario", name, status=1, **options).stderr
            self.assertEqual(len(re.findall(rf"scenario: LP \d+: .*{pattern}", errors)), 1, errors)

    def test_checked_mode(self):
        for name, pattern in {**ALWAYS, **ONLY_WHEN_CHECKED}.items():
            self.fails(name, pattern, env=CHECKED)

    def test_unchecked_mode(self):
        for name, pattern in ALWAYS.items():
            self.fails(name, pattern)

    def test_faults_that_show_in_another_lp(self):
        self.fails("write_after_send", "was written to after it was sent", lps=2, env=CHECKED)
        self.fails("release_after_send", "double release", lps=2, env=CHECKED)

    def test_gather_that_not_all_call(self):
        for name in "gather_at_first", "gather_at_others":
            self.fails(name, "zw_lp_gather a different number of times", lps=2)

    def test_heap_limit(self):
        self.fails("no_room", "out of memory .* raise --heap-limit", env={"ZW_HEAP_LIMIT": "4M"})
        self.fails("preallocated", "do not fit the limit", env={"ZW_HEAP_LIMIT": "1M"})

    def test_leaks_are_counted_and_listed(self):
        done = support.run_with_stats("scenario", "leak", lps=2)
        self.assertEqual(done.stats["leaked_items"], 24)
        self.assertIn("24 items were never released; ZW_CHECKED=1", done.stderr)
        errors = support.run("scenario", "leak", env=CHECKED).stderr
        self.assertEqual(len(re.findall("leak: item .* of 123 bytes", errors)), 10)
        self.assertIn("leak: and 2 more", errors)

    def test_lps_that_disagree(self):
        for flags, what in ((("--lookahead", 5), "the lookahead"), (("--end", 5), "the end time"),
                            (("--optimistic",), "being optimistic")):
            done = support.run("relay", ":", "-n", 1, support.program("relay"), *flags, lps=1,
                               status=2)
            self.assertIn(f"LP 0 and LP 1 disagree on {what}", done.stderr)


if __name__ == "__main__":
    unittest.main()
