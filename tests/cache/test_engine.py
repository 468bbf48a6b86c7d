"""The cache in the engine changes no result."""
import unittest

from support import run, run_with_stats

TRAITS = ("pure", "time", "self", "sender", "random", "timers", "output", "blocks", "pointer",
          "payloads", "large", "retains", "notes", "section", "floods")
CACHES = (("--cache", "on"), ("--cache", "adaptive"), ("--cache", "on", "--cache-size", "1K"),
          ("--cache", "on", "--cache-size", "20K"), ("--cache-verify",),
          ("--cache-verify", "--cache-size", "2K"))


class CacheTest(unittest.TestCase):
    def same_as(self, reference, *args, **options):
        done = run_with_stats(*args, **options)
        for key in ("digest", "committed_events"):
            self.assertEqual(done.stats[key], reference.stats[key], args)
        self.assertTrue(done.stdout == reference.stdout, args)
        self.assertEqual(done.stats["leaked_items"], 0, args)
        return done.stats


class Results(CacheTest):
    def test_each_trait_is_replayed_or_left_out_and_its_other_paths_still_hit(self):
        for trait in TRAITS:
            with self.subTest(trait):
                model = ("cache-traits", "--trait", trait)
                off = run_with_stats(*model)
                self.assertEqual(off.stats["cache_hits"] + off.stats["cache_misses"], 0)
                hits = [self.same_as(off, *model, *cache)["cache_hits"] for cache in CACHES]
                self.assertGreater(hits[0], 0)

    def test_every_sync_mode(self):
        for model in (["cache-traits"], ["phold-memo", "--work", 0, "--end", 30],
                      ["ping", "--work", 0, "--messages", 40, "--end", 500]):
            off = run_with_stats(*model)
            for sync, lps in (("sequential", 2), ("conservative", 2), ("optimistic", 3),
                              ("auto", 2)):
                for cache in CACHES[:3]:
                    with self.subTest(model=model, sync=sync, cache=cache):
                        self.same_as(off, *model, "--sync", sync, *cache, lps=lps)

    def test_under_rollback(self):
        off = run_with_stats("cache-traits")
        for cache in CACHES:
            for attempt in range(1, 20):
                stats = self.same_as(off, "cache-traits", "--sync", "optimistic", *cache, lps=2,
                                     env={"ZW_CHAOS": str(attempt), "ZW_CHECKED": "1"})
                if stats["rolled_back_events"] > 100:
                    break
            else:
                self.fail("nothing was rolled back")

    def test_verify_names_a_handler_that_is_not_pure(self):
        for trait, finding in (("state", "its new state"), ("send", "delay or kind of a send"),
                               ("payload", "the payload of a send"), ("calls", "the calls")):
            done = run("cache-traits", "--trait", f"impure-{trait}", "--cache-verify", status=1)
            self.assertRegex(done.stderr, rf"entity \d+ \(impure-{trait}\) .* not pure.*{finding}")


class Items(CacheTest):
    def test_a_recycled_handle_does_not_match(self):
        done = run("cache-items", "--scene", "recycle", "--cache", "on")
        self.assertEqual(done.stdout, "read 0\nread 1\n")

    def test_a_cached_payload_is_shared_so_its_reader_hits_too(self):
        stats = run_with_stats("cache-items", "--scene", "items", "--cache", "on").stats
        self.assertEqual(stats["cache_misses"], 2 * 40)

    def test_items_count_against_the_size(self):
        stats = run_with_stats("cache-items", "--scene", "items", "--cache", "on",
                               "--cache-size", "256K").stats
        self.assertGreater(stats["cache_evictions"], 1000)
        self.assertEqual(stats["leaked_items"], 0)

    def test_cached_items_make_way_under_the_heap_limit(self):
        limit = {"zwrun": ("--heap-limit", "96M")}
        for scene, burst in (("items", "95M"), ("block", "97800K")):
            for sync, lps, entity in (("sequential", 1, 0), ("sequential", 1, 1),
                                      ("conservative", 2, 0), ("optimistic", 2, 0)):
                with self.subTest(scene=scene, sync=sync, entity=entity):
                    # The LPs' histories take another megabyte of the limit.
                    size = "94M" if (scene, sync) == ("items", "optimistic") else burst
                    model = ("cache-items", "--scene", scene, "--burst", size,
                             "--burst-at", entity, "--sync", sync)
                    off = run_with_stats(*model, lps=lps, **limit)
                    stats = self.same_as(off, *model, "--cache", "on", lps=lps, **limit)
                    self.assertGreater(stats["cache_hits"], 3000)


class Figures(unittest.TestCase):
    def test_each_input_misses_once_whichever_entity_has_it_and_when(self):
        for model, end in (("ping", 20000), ("phold-memo", 30)):
            stats = run_with_stats(model, "--states", 360, "--work", 0, "--end", end,
                                   "--cache", "on").stats
            self.assertEqual(stats["cache_misses"], 360)
            self.assertEqual(stats["cache_hits"], stats["committed_events"] - 360)

    def test_sections_follow_the_option(self):
        stats = run_with_stats("phold-memo", "--work", 0, "--end", 5).stats
        self.assertEqual(stats["cache_hits"] + stats["cache_misses"], 0)

    def test_the_summary(self):
        done = run_with_stats("ping", "--work", "100us", "--states", 50, "--end", 2000,
                              "--cache", "on", "--cache-size", "4K")
        self.assertRegex(done.stderr, r"cache: \d+ hits .* \d+ misses, [1-9]\d* evictions, about")
        self.assertIn("cache_saved_seconds", done.stats)

    def test_the_factor_turns_an_adaptive_cache_off(self):
        def lookups(factor):
            stats = run_with_stats("ping", "--work", "20us", "--states", 10, "--end", 5000,
                                   "--cache", "adaptive", "--cache-factor", factor).stats
            return stats["cache_hits"] + stats["cache_misses"]
        self.assertGreater(lookups(0.01), 4500)
        self.assertLess(lookups(1e9), 1000)

    def test_bad_options(self):
        for option, value in (("--cache", "yes"), ("--cache-size", "100"), ("--cache-size", "1T"),
                              ("--cache-factor", "0"), ("--cache-factor", "nan"), ("--states", 0)):
            self.assertIn(option, run("ping", option, value, status=2).stderr)


if __name__ == "__main__":
    unittest.main()
