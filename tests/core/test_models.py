"""Model checks of LBTS, GVT, the cuts and the pause, and of the variants of each that must fail."""
import concurrent.futures
import os
import pathlib
import re
import shutil
import subprocess
import tempfile
import unittest

SAFE = "errors: 0"
UNSAFE = "assertion violated"
STUCK = "invalid end state"


def search(model, settings):
    """The verifier's report."""
    with tempfile.TemporaryDirectory() as folder:
        for source in pathlib.Path(__file__).parent.glob("*.pml"):
            shutil.copy(source, folder)
        for words in (["spin", "-a", *(f"-D{word}" for word in settings.split()), model],
                      ["cc", "-w", "-DSAFETY", "-DNOFAIR", "-o", "pan", "pan.c"],
                      ["./pan", "-n", "-w20", *["-E"] * (model == "pause.pml")]):
            done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
            if done.returncode != 0:
                raise AssertionError(f"{words}: {done.stdout}{done.stderr}")
        return done.stdout


class Models(unittest.TestCase):
    def check(self, model, cases):
        with concurrent.futures.ThreadPoolExecutor(min(os.cpu_count(), 4)) as pool:
            reports = list(pool.map(lambda case: search(model, case), cases))
        for (case, verdict), report in zip(cases.items(), reports):
            with self.subTest(case):
                self.assertRegex(report, SAFE if verdict == SAFE else f"pan:1: {verdict}")
                if verdict == SAFE:
                    self.assertIsNone(re.search("too small|not completed", report), report)

    def test_lbts(self):
        self.check("lbts.pml", {
            "LPS=2 SENDS=2 FINE=2 LOOKAHEAD=2": SAFE,
            "LPS=2 SENDS=2 FINE=2 LOOKAHEAD=0": SAFE,
            "LPS=2 SENDS=2 FINE=1 LOOKAHEAD=2 FULL=1 LEAVER=1": SAFE,
            "LPS=3 SENDS=1 FINE=1 LOOKAHEAD=0": SAFE,
            "LPS=2 SENDS=2 FINE=2 LOOKAHEAD=0 NAIVE": UNSAFE,
            "LPS=2 SENDS=2 FINE=2 LOOKAHEAD=2 NO_MOM": UNSAFE,
            "LPS=2 SENDS=2 FINE=2 LOOKAHEAD=2 EARLY_BOUND": UNSAFE,
            "LPS=2 SENDS=2 FINE=2 LOOKAHEAD=0 NO_SNAPSHOT": STUCK,
            "LPS=2 SENDS=2 FINE=2 LOOKAHEAD=0 UNSHOWN": STUCK,
        })

    def test_gvt(self):
        self.check("gvt.pml", {
            "LPS=2 SENDS=2 ROUNDS=4 LOOKAHEAD=1 LEAVER=1": SAFE,
            "LPS=3 SENDS=1 ROUNDS=2 LOOKAHEAD=0": SAFE,
            "LPS=2 SENDS=2 ROUNDS=4 LOOKAHEAD=0 NAIVE": UNSAFE,
            "LPS=2 SENDS=2 ROUNDS=4 LOOKAHEAD=0 NO_MOM": UNSAFE,
            "LPS=2 SENDS=2 ROUNDS=4 LOOKAHEAD=0 LATE_READ": UNSAFE,
            "LPS=2 SENDS=2 ROUNDS=4 LOOKAHEAD=0 STALE_MOM": UNSAFE,
            "LPS=2 SENDS=2 ROUNDS=4 LOOKAHEAD=0 LEAVER=1 EARLY_RETIRE": UNSAFE,
        })

    def test_rejoining_gvt(self):
        self.check("rejoin.pml", {"": SAFE, "NO_HOLD": UNSAFE, "NO_FENCE": UNSAFE})

    def test_pause(self):
        """Its rounds run out, so a state with no way on is no fault there."""
        self.check("pause.pml", {
            "ROUNDS=5": SAFE,
            **{f"ROUNDS=5 {flaw}": UNSAFE
               for flaw in ("EARLY", "NO_COUNT", "NO_HOLD", "NO_CATCH_UP", "REACH")},
        })

    def test_cuts(self):
        self.check("cut.pml", {
            "LPS=2 SENDS=2 ROUNDS=5 LOOKAHEAD=1": SAFE,
            "LPS=2 SENDS=2 ROUNDS=5 LOOKAHEAD=1 NO_COUNTS": UNSAFE,
            "LPS=2 SENDS=2 ROUNDS=5 LOOKAHEAD=1 NO_MOM": UNSAFE,
            "LPS=2 SENDS=2 ROUNDS=5 LOOKAHEAD=1 SHORT_COVER": UNSAFE,
        })


if __name__ == "__main__":
    unittest.main()
