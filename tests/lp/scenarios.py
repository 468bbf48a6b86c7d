"""Running the scenario and relay programs."""
import functools
import unittest

import support

CHECKED = {"ZW_CHECKED": "1"}
SMALL_MAILBOX = {"ZW_MAILBOX": "8K"}
MODES = ((), ("--optimistic",))


@functools.lru_cache
def relay_alone(*args):
    """The statistics of the relay on one conservative LP."""
    return support.run_with_stats("relay", *args).stats


class LpTest(unittest.TestCase):
    def passes(self, name, *args, **options):
        """Runs a scenario that checks itself, and returns its statistics."""
        stats = support.run_with_stats("scenario", name, *args, **options).stats
        self.assertEqual(stats["leaked_items"], 0)
        return stats

    def assert_same_run(self, stats, expected):
        for key in "digest", "committed_events":
            self.assertEqual(stats[key], expected[key], key)
        self.assertEqual(stats["leaked_items"], 0)

    def assert_stopped_cleanly(self, stats, reason, *args):
        """A relay that was stopped early gives the results of one with that end."""
        self.assertEqual(stats["stop_reason"], reason)
        self.assert_same_run(stats, relay_alone(*args, "--end", stats["end_ticks"]))
