"""The ways to run an engine model, for tests that try them all."""
from support import run_with_stats

MODES = [("sequential", None), ("conservative", 2), ("conservative", 3), ("optimistic", 2),
         ("optimistic", 3)]


def each_mode(*command, lookahead=True, runner=run_with_stats, **options):
    """Yields the command's result in each mode that its lookahead allows."""
    for sync, lps in MODES:
        if lookahead or sync != "conservative":
            yield runner(*command, "--sync", sync, lps=lps, **options)


def same_everywhere(test, *command, **options):
    """Checks that all modes agree and leak nothing, and returns the sequential result."""
    first, *others = each_mode(*command, **options)
    test.assertEqual(first.stats["leaked_items"], 0)
    for other in others:
        where = f"{other.stats['sync']} on {other.stats['lps']}"
        test.assertEqual(other.stdout, first.stdout, where)
        for key in "digest", "committed_events", "stop_reason", "leaked_items":
            test.assertEqual(other.stats[key], first.stats[key], f"{key}, {where}")
    return first
