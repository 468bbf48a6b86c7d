"""Seeded stress: random models in parallel, with delays and moves, against sequential runs.

ZW_STRESS_RUNS sets the number of runs, and ZW_STRESS_SEED the first seed.
"""
import os
import random
import unittest

from support import run_with_stats


def draw_model(rng):
    lookahead = rng.choice([0, 0, 0, 1, 3])
    common = ["--seed", rng.getrandbits(32), "--lookahead", lookahead]
    if rng.random() < 0.15:
        return lookahead, ["scenario", "tunnels", *common, "--count", rng.choice([2, 9, 40]),
                           "--variant", rng.randrange(3), "--end", 400]
    if rng.random() < 0.4:
        return lookahead, ["scenario", "mixed", *common, "--count", rng.choice([1, 2, 5]),
                           "--variant", rng.randrange(3), "--end", rng.choice([150, 600])]
    spread = rng.choice([1, 4, 50])
    return lookahead, ["tangle", *common, "--entities", rng.choice([2, 5, 16, 64]),
                       "--population", rng.choice([1, 2, 6]), "--spread", spread,
                       "--zero", rng.choice([0, 20, 45]), "--end", 30 * (spread + lookahead),
                       "--max-payload", rng.choice([0, 200, 5000])]


def results(done):
    keys = "digest", "committed_events", "stop_reason", "leaked_items"
    return done.stdout, [done.stats[key] for key in keys]


class Stress(unittest.TestCase):
    def test_parallel_runs_match_sequential_ones(self):
        first = int(os.environ.get("ZW_STRESS_SEED", 1))
        runs = int(os.environ.get("ZW_STRESS_RUNS", 60))
        undone = moved = 0
        for seed in range(first, first + runs):
            rng = random.Random(seed)
            lookahead, model = draw_model(rng)
            sync = "conservative" if lookahead and rng.random() < 0.3 else "optimistic"
            lps = rng.choice([2, 2, 3, 7])
            env = {"ZW_CHAOS": str(seed), "ZW_CHECKED": rng.choice("01"),
                   "ZW_MAILBOX": rng.choice(["8K", "64K"])}
            if seed % 2:
                sync = rng.choice([sync, "auto", "auto"])
                env |= {"ZW_SHUFFLE": str(seed), "ZW_HEAP_LIMIT": rng.choice(["1G", "12M"])}
                model += ["--cache", rng.choice(["on", "off"])]
            with self.subTest(seed=seed, model=model, sync=sync, lps=lps, env=env):
                done = run_with_stats(*model, "--sync", sync, lps=lps, env=env)
                self.assertEqual(results(done), results(run_with_stats(*model)))
                self.assertEqual(done.stats["leaked_items"], 0)
                undone += done.stats["rolled_back_events"]
                moved += done.stats["moved_entities"]
        print(f"{runs} runs, {undone} events rolled back, {moved} entities moved")
        self.assertGreater(moved, runs)
        self.assertGreater(undone, runs)


if __name__ == "__main__":
    unittest.main()
