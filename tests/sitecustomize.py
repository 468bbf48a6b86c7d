"""Loaded by Python before each test script. Meson counts a script as one test, so each case that
is skipped says so, in a line that ./dev test repeats."""
import unittest

record_skip = unittest.TestResult.addSkip


def announce_skip(result, test, reason):
    print(f"skipped test: {test}: {reason}", flush=True)
    record_skip(result, test, reason)


unittest.TestResult.addSkip = announce_skip
