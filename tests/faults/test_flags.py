"""Malformed, negative and huge values for every numeric flag that a program's --help lists."""
import re
import unittest

import support
from faults import LONG, FaultTest

REFUSED = ["", "x", "1x", "1 2", "nan", "inf", "0x10", "--", "1e99999", "9" * 5000, "\udcff", "-1",
           "-1e30"]
EXTREME = ["0", "2147483648", "4294967297", "9e9", "9223372036854775807", "18446744073709551615",
           "1e30"]
# Any value of these is a valid request to take that long.
DURATIONS = ("--work", "--wall-limit")


class Flags(FaultTest):
    def some(self, values):
        return values if LONG else self.draw.sample(values, 1)

    def check(self, name, *base):
        listing = support.run(name, "--help").stdout
        flags = re.findall(r"(--[\w-]+)=(?:N|BYTES|NUMBER|TIME)\b", listing)
        self.assertIn("--end", flags)
        for flag in flags:
            for value in self.some(REFUSED):
                with self.subTest(flag=flag, value=value[:20]):
                    job = self.launch(name, *base, f"{flag}={value}", lps=2)
                    job.finish(2)
                    self.assert_one_line(job, f"^{name}: {flag}")
            for value in self.some(EXTREME) if flag not in DURATIONS else ():
                with self.subTest(flag=flag, value=value):
                    job = self.launch(name, *base, "--wall-limit=20ms", f"{flag}={value}",
                                      "--quiet", lps=2, zwrun=("--heap-limit", "256M"))
                    if job.finish() != 0:
                        self.assert_clear_error(job, f"^{name}: .", (1, 2))

    def test_simplesim(self):
        self.check("simplesim")

    def test_phold(self):
        self.check("phold")

    def test_tangle(self):
        self.check("tangle")

    def test_multicast(self):
        self.check("multicast")

    def test_mm1(self):
        self.check("mm1")

    def test_ping(self):
        self.check("ping")

    def test_netsim(self):
        self.check("netsim", "--stars=2")

    def test_tcp(self):
        self.check("tcp", "--fanout=4")


if __name__ == "__main__":
    unittest.main()
