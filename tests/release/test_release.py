"""Programs written against a release give the results that they gave then, recompiled or not.

e8529f6/ has that release's public headers, and results.json what its library gave. Neither changes.
"""
import json
import re
import unittest
from pathlib import Path

from support import run_with_stats

HERE = Path(__file__).parent
RECORD = json.loads((HERE / "e8529f6/results.json").read_text())
MODES = {"model": [(None, ()), (None, ("--check",)), (3, ()), (2, ("--sync", "conservative")),
                   (3, ("--sync", "optimistic", "--cache", "on"))],
         "own_loop": [(3, ()), (3, ("--optimistic",))]}


class Release(unittest.TestCase):
    def test_results_are_those_on_record(self):
        for case in RECORD["runs"]:
            for headers in "released", "current":
                for lps, flags in MODES[case["program"]]:
                    with self.subTest(case=case["flags"], headers=headers, flags=flags):
                        done = run_with_stats(f"{headers}-{case['program']}", *case["flags"],
                                              *flags, lps=lps)
                        self.assertEqual(done.stdout, case["output"])
                        self.assertEqual({key: done.stats[key] for key in case["stats"]},
                                         case["stats"])
                        self.assertLessEqual(set(RECORD["keys"]), set(done.stats))
                        self.assertLessEqual(set(RECORD["lp_keys"]), set(done.stats["per_lp"][0]))

    def test_the_programs_use_every_released_function(self):
        headers = "".join(path.read_text() for path in HERE.glob("e8529f6/zerowarp/*.h"))
        programs = "".join(path.read_text() for path in HERE.glob("*.c"))
        functions = set(re.findall(r"^ZW_API [^;]*?\b(zw_\w+)\(", headers, re.M))
        self.assertGreater(len(functions), 50)
        self.assertEqual(functions - set(re.findall(r"zw_\w+", programs)), set())


if __name__ == "__main__":
    unittest.main()
