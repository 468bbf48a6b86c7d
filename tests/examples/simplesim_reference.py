"""SimpleSim, written the slow and plain way, as the tests' reference."""
import heapq

MASK = 2**64 - 1
SECOND = 10**9


def mix(bits):
    bits &= MASK
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9 & MASK
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb & MASK
    return bits ^ bits >> 31


def splitmix64(state):
    while True:
        state += 0x9e3779b97f4a7c15
        yield mix(state)


def checksum(identity, size):
    byte = mix(identity) & 0xff
    return size // 8 * byte * 0x0101010101010101 + size % 8 * byte


def simulate(lps, end, seed=1, limit=5000, lookahead=5, touched=0):
    """Returns the event count and the digest. `touched` is the size, with --touch."""
    width = (lookahead + 1) * SECOND
    streams = [splitmix64(mix(mix(seed) + lp)) for lp in range(lps)]
    pending = sorted((next(streams[lp]) * 5 * SECOND >> 64, lp, lp) for lp in range(lps))
    sent, digests, events, window = [1] * lps, [0] * lps, 0, None
    while pending[0][0] < end * SECOND:
        if window != pending[0][0] // width:
            window = pending[0][0] // width
            lengths = [sum(event[2] == lp for event in pending) for lp in range(lps)]
        now, identity, lp = heapq.heappop(pending)
        events += 1
        digests[lp] = mix(digests[lp] + checksum(identity, touched) + now) ^ identity
        second = lengths[lp] < limit
        lengths[lp] += second
        for _ in range(1 + second):
            to, rest = divmod(next(streams[lp]) * lps, 2**64)
            due = now + width + (rest * 4 * SECOND >> 64)
            heapq.heappush(pending, (due, sent[lp] * lps + lp, to))
            sent[lp] += 1
    return events, f"{sum(digests) & MASK:016x}"
