"""The counts of count.c, and the bounds that they keep at any size."""
import json
import math
import os
import subprocess
import tempfile
from pathlib import Path

import cluster
import support

# A name, the figure from one LP's counts and the number of LPs, and its bound for that number.
COSTS = [
    ("start: steps for each rank", lambda c, lps: c["start_steps"] / lps, lambda lps: 30),
    ("start: all-gathers over every rank", lambda c, lps: c["all_gathers"], lambda lps: 1),
    ("preallocated heaps populated", lambda c, lps: c["heaps"], lambda lps: 4),
    ("barrier: records sent and received", lambda c, lps: c["barrier"], lambda lps: 34),
    ("flush: steps for each LP sent to", lambda c, lps: c["flush_steps"] / c["staged"],
     lambda lps: 60),
    ("silent run: marks from each LP", lambda c, lps: c["marks"] / (lps - 1), lambda lps: 3),
    ("LP 0: steps for each mark", lambda c, lps: c["note_steps"],
     lambda lps: 16 * (math.log2(lps) + 1)),
]


def count(lps, per_host):
    """Each LP's counts. Open MPI is the quicker when there are few CPUs."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [f"mpiexec.{max(cluster.each_mpi())}", "-n", str(lps), support.program("count"),
             "--sync", "conservative", "--quiet"],
            env={**cluster.OPEN_MPI, **os.environ, "ZW_LPS_PER_HOST": str(per_host),
                 "ZW_HEAP": "64:100", "LSAN_OPTIONS": "detect_leaks=0"},
            cwd=folder, stdin=subprocess.DEVNULL, timeout=900, check=True)
        return [json.loads(Path(folder, str(rank)).read_text()) for rank in range(lps)]


def worst(lps, per_host):
    """For each cost: its name, the most that any LP has, and its bound."""
    counts = count(lps, per_host)
    return [(name, max(figure(own, lps) for own in counts), bound(lps))
            for name, figure, bound in COSTS]
