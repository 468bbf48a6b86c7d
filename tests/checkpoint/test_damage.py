"""A damaged, foreign or newer file gets one clear error. The format here is read from its page.

ZW_FUZZ_RUNS sets the number of mutations, and ZW_STRESS_SEED their seed.
"""
import ctypes
import os
import random
import struct
import unittest

import jobs
from saving import FIXTURES, Case
from support import run

XXHASH = ctypes.CDLL("libxxhash.so.0").XXH3_64bits_withSeed
XXHASH.argtypes = [ctypes.c_char_p, ctypes.c_size_t, ctypes.c_uint64]
XXHASH.restype = ctypes.c_uint64
HEADER, CHUNK = 48, 256 << 10
RUNS = int(os.environ.get("ZW_FUZZ_RUNS", 60 if jobs.SANITIZED else 300))
EXTREMES = 0, 1, 2**16 - 1, 2**20, 2**31 - 1, 2**31, 2**32 - 1, 2**40, 2**63 - 1, 2**63, 2**64 - 1


def parts_of(data):
    """The offset, size and kind of each part, and last of the manifest."""
    offset, size = struct.unpack_from("<QQ", data, 24)
    assert size <= CHUNK
    at = offset + 80

    def count():
        nonlocal at
        at += 8
        return struct.unpack_from("<Q", data, at - 8)[0]

    for _ in range(5):
        for _ in range(count()):
            for after in 0, 40:
                at = count() + at + after
    for _ in range(2):
        at = 16 * count() + at
    parts = [struct.unpack_from("<QQI", data, at + 32 * i) for i in range(count())]
    return [*parts, (offset, size, None)]


def seal(data, parts):
    """Gives every chunk, and the header, the checksum that its bytes call for."""
    identity, = struct.unpack_from("<Q", data, 16)
    for offset, size, _ in parts:
        for done in range(0, size, CHUNK):
            length = min(size - done, CHUNK)
            checksum = XXHASH(bytes(data[offset:offset + length]), length, identity ^ offset)
            struct.pack_into("<Q", data, offset + length, checksum)
            offset += length + 8
    struct.pack_into("<Q", data, 40, XXHASH(bytes(data[:40]), 40, 0))
    return data


class Damage(Case):
    def setUp(self):
        super().setUp()
        self.rng = random.Random(os.environ.get("ZW_STRESS_SEED", "1"))
        self.good = (FIXTURES / "0.1.0-two-hosts.zwc").read_bytes()
        self.parts = parts_of(self.good)

    def refused(self, data, words, lps=None):
        if data is not None:
            self.saved.write_bytes(data)
        for done in (run("zwcheckpoint", self.saved, status=1),
                     run("archive", "--resume", self.saved, lps=lps, status=1)):
            self.assertRegex(done.stderr, rf"\A.*{words}.*\n" + r"\Z" * (not lps))
            self.assertEqual(done.stdout, "")

    def test_the_checksums_are_as_documented(self):
        self.assertEqual(seal(bytearray(self.good), self.parts), self.good)

    def test_what_is_no_checkpoint(self):
        self.refused(None, "cannot read the checkpoint '.*saved': No such file")
        for data in b"", b"time,hash\n" * 20, bytes(100):
            self.refused(data, "'.*saved' is not a Zerowarp checkpoint")
        self.saved.unlink()
        os.mkfifo(self.saved)
        self.refused(None, "is not a regular file")

    def test_a_newer_format(self):
        data = bytearray(self.good)
        data[8] = 2
        self.refused(seal(data, []), "has format 2, and this release reads format 1")

    def test_truncated_or_lengthened(self):
        for size in 3, 47, 48, *(offset for offset, _, _ in self.parts), len(self.good) - 1:
            self.refused(self.good[:size], "is damaged: it is truncated")
        self.refused(self.good + b"\0", "is damaged: it has")

    def test_a_wrong_bit_anywhere(self):
        places = [*range(8, HEADER, 8)]
        for offset, size, _ in self.parts:
            places += offset + self.rng.randrange(size), offset + size + 7
        for place in places:
            data = bytearray(self.good)
            data[place] ^= 1 << self.rng.randrange(8)
            self.refused(data, "is damaged: .*wrong checksum", lps=self.rng.choice([None, None, 3]))

    def test_mutations_with_sound_checksums(self):
        """Entities' own bytes may then be anything, so none of their events is run."""
        parts = [part for part in self.parts if part[2] != 0]
        parts += [parts[-1]] * 6 + [(16, 24, None)]
        refusals = 0
        for number in range(RUNS):
            data = bytearray(self.good)
            for _ in range(self.rng.choice([1, 1, 2, 8])):
                offset, size, _ = self.rng.choice(parts)
                width = self.rng.choice([1, 4, 8])
                at = offset + self.rng.randrange(min(size, self.rng.choice([40, size])) - width)
                at -= (at - offset) % self.rng.choice([1, width, width])
                value = self.rng.choice([*EXTREMES, self.rng.getrandbits(64), data[at] + 1])
                data[at:at + width] = value.to_bytes(8, "little")[:width]
            self.saved.write_bytes(seal(data, self.parts))
            for words in (["zwcheckpoint", self.saved],
                          ["archive", "--resume", self.saved, "--end", 200, "--accept-changes",
                           "--quiet"]):
                done = run(*words, status=None, timeout=60,
                           env={"ZW_HEAP_LIMIT": "64M", "LSAN_OPTIONS": "detect_leaks=0"})
                self.assertIn(done.returncode, (0, 1, 2), f"mutation {number}: {done.stderr}")
                self.assertNotRegex(done.stderr, "Sanitizer|runtime error|internal", number)
                self.assertTrue(done.stderr or done.returncode == 0)
                refusals += done.returncode != 0
        self.assertGreater(refusals, RUNS / 2)


if __name__ == "__main__":
    unittest.main()
