"""Prints the table of counts in docs/clusters.md, and fails if one passes its bound.

`.ci/run scale` runs this. The largest job needs about 4 GiB.
"""
import math
import sys

import costs

SIZES = 4, 16, 64, 256


def main():
    columns = [costs.worst(lps, math.isqrt(lps)) for lps in SIZES]
    print("| The most for any LP |", " | ".join(f"{lps} LPs" for lps in SIZES), "|")
    print("|---" * (len(SIZES) + 1) + "|")
    for row in zip(*columns):
        print(f"| {row[0][0]} |", " | ".join(f"{figure:.0f}" for _, figure, _ in row), "|")
    passed = [f"{name}: {figure:.0f} is over {bound:.0f}"
              for column in columns for name, figure, bound in column if figure > bound]
    return "\n".join(passed) or 0


if __name__ == "__main__":
    sys.exit(main())
