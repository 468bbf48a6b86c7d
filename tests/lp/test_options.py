"""zw_lp_parse, and the settings in the environment."""
import json
import re
import unittest

import support


def parsed(*args):
    return json.loads(support.run("show-options", *args).stdout)


class Options(unittest.TestCase):
    def test_every_kind(self):
        self.assertEqual(
            parsed("--flag", "--count=10", "--bytes", "2GiB", "--real", ".25", "--time", "1.5",
                   "--duration", "2min", "--text", "--a b", "--choice", "once", "--end", "20us"),
            {"flag": 1, "count": 10, "bytes": 2 << 30, "real": 0.25, "time": 1500000000,
             "duration": 120 * 10**9, "text": "--a b", "choice": 2, "own_seed": 0, "seed": 0,
             "end": 20000})

    def test_defaults_stay(self):
        values = parsed()
        self.assertEqual([values[key] for key in ("count", "time", "choice")], [3, 20000, 1])

    def test_end_of_zero_is_not_the_default(self):
        self.assertEqual(parsed("--end", "0")["end"], -1)

    def test_end_can_be_never(self):
        self.assertEqual(parsed("--end", 5, "--end", "never")["end"], 2**63 - 1)
        support.run("show-options", "--time", "never", status=2)

    def test_at_most_zero(self):
        parsed("--loss", 0, "--loss", -90)
        done = support.run("show-options", "--loss", 0.1, status=2)
        self.assertIn("--loss '0.1': must be at most 0", done.stderr)

    def test_own_option_hides_a_common_one(self):
        values = parsed("--seed", 2**64 - 1)
        self.assertEqual((values["own_seed"], values["seed"]), (2**64 - 1, 0))
        errors = support.run("show-options", lps=3).stderr
        self.assertEqual(errors.count("warning: this program's own --seed hides"), 1)

    def test_an_option_can_be_a_value_only_after_an_equals_sign(self):
        self.assertEqual(parsed("--text=--flag")["text"], "--flag")

    def test_options_of_zwrun_point_to_it(self):
        listing = support.run("zwrun", "--help").stdout
        shared = {"--help", "--usage", "--version"}
        for option in {"-n", "-np", *re.findall(r"--[a-z0-9-]+", listing)} - shared:
            done = support.run("show-options", option, 2, status=2)
            self.assertIn(f"{option} is an option of zwrun", done.stderr)

    def test_help_is_printed_once_with_defaults(self):
        text = support.run("show-options", "--help", lps=3).stdout
        for part in "Shows its options.", "a time (20us)", "a word (on)", "--wall-limit":
            self.assertEqual(text.count(part), 1, text)

    def test_wrong_usage(self):
        for words, complaint in {
            "--count 0": "must be at least 1",
            "--count 11": "must be at most 10",
            "--count 1.5": "not a whole number",
            "--count": "--count: needs a value",
            "--stats --flag": "--stats needs a value, but the option --flag follows",
            "--text --count=3": "--text needs a value",
            "--flag=1": "takes no value",
            "--bytes 1X": "unknown unit",
            "--real nan": "not a number",
            "--time -1": "must not be negative",
            "--time 1ps": "not a whole number of ticks",
            "--choice o": "must be one of off|on|once",
            "--wall-limit 0": "must be at least 1ns",
            "--nothing": "--nothing: unknown",
            "--flag -xyz": "-xyz: unknown",
            "word": "unexpected argument 'word'",
        }.items():
            with self.subTest(words):
                done = support.run("show-options", *words.split(), status=2)
                self.assertIn(complaint, done.stderr)
                self.assertEqual(done.stdout, "")

    def test_wrong_usage_is_reported_once(self):
        errors = support.run("show-options", "--count", 0, lps=3, status=2).stderr
        self.assertEqual(errors.count("must be at least 1"), 1)

    def test_wrong_settings(self):
        for name, value in (("ZW_HEAP", "64"), ("ZW_HEAP", "2G:1"), ("ZW_HEAP_LIMIT", "lots"),
                            ("ZW_MAILBOX", "1K"), ("ZW_CHECKED", "yes"), ("ZW_CHAOS", "-1")):
            with self.subTest(name=name, value=value):
                self.assertIn(name, support.run("show-options", env={name: value}, status=2).stderr)

    def test_unwritable_statistics_fail_before_the_run(self):
        done = support.run("relay", "--end", 10**15, "--stats", "/nonexistent/stats", status=1)
        self.assertIn("--stats: cannot write '/nonexistent/stats'", done.stderr)


if __name__ == "__main__":
    unittest.main()
