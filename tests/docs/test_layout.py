"""The library's folders use each other in one direction, and each writes only its own data."""
import re
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
ENGINE, LP = "runtime/engine", "runtime/lp"
# From the bottom up. A folder may use those before it, apart from the pairs in APART.
FOLDERS = ["base", "heap", "bptr", "gsu", "cache", "runtime/net",
           *(f"{LP}/{name}" for name in ("job", "report", "mail", "time")), LP,
           *(f"{ENGINE}/{name}" for name in ("queue", "entity", "output", "memo", "undo", "calls",
                                             "move", "checkpoint", "sync")),
           ENGINE, "runtime/launcher"]
APART = [("gsu", "heap"), ("gsu", "bptr"), ("cache", "heap"), ("cache", "bptr"), ("cache", "gsu"),
         ("runtime/net", "cache"), (LP, "cache"), ("runtime/launcher", ENGINE), (ENGINE, "gsu"),
         (ENGINE, "runtime/net")]
# The private headers that each adapter may use.
LENT = {"ns3": [],
        "ross": ["base/", f"{ENGINE}/queue/queue.h", f"{ENGINE}/sync/pace.h", f"{LP}/driver.h",
                 "runtime/net/own_mpi.h", "runtime/net/transport.h"]}
ASSIGNED = r"(?:\.\w+|\[[^]]*\])*\s*(?:[-+|&^*/]?=(?!=)|\+\+|--)"


def code_of(path):
    return re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.S)


SOURCES = {path: str(path.parent.relative_to(ROOT))
           for top in ("base", "heap", "bptr", "gsu", "cache", "runtime")
           for path in ROOT.glob(top + "/**/*.[ch]")
           if not {"include", "adapters"} & set(path.relative_to(ROOT).parts)}


def may_use(user, used):
    return FOLDERS.index(used) <= FOLDERS.index(user) and not any(
        user.startswith(upper) and used.startswith(lower) for upper, lower in APART)


def owners(pattern):
    return {name: folder for path, folder in SOURCES.items()
            for name in re.findall(pattern, code_of(path), re.M)}


class Layout(unittest.TestCase):
    def test_every_folder_has_a_place_and_is_on_the_map(self):
        self.assertEqual(set(SOURCES.values()), set(FOLDERS))
        architecture = (ROOT / "docs/architecture.md").read_text()
        self.assertEqual([name for name in FOLDERS if f"`{name}/`" not in architecture], [])

    def test_includes_point_down(self):
        for path, folder in SOURCES.items():
            for header in re.findall(r'#include "(.*)"', code_of(path)):
                with self.subTest(path=path, header=header):
                    self.assertTrue(may_use(folder, SOURCES[ROOT / header]))
                    if folder.startswith(ENGINE) and header.startswith(LP):
                        self.assertEqual(header, LP + "/driver.h")

    def test_calls_point_down(self):
        """Even those of public functions, which any file could declare."""
        defined = owners(r"^(?!static)\w[^=;(){}\n]*\b(zw_\w+)\([^;{}]*\) \{")
        self.assertIn("zw_send", defined)
        for path, folder in SOURCES.items():
            for name in set(re.findall(r"\b(zw_\w+)\(", re.sub(r'".*"', "", code_of(path)))):
                with self.subTest(path=path, name=name):
                    self.assertTrue(may_use(folder, defined.get(name, folder)))

    def test_a_folder_is_the_only_writer_of_its_struct(self):
        declared = owners(r"^ZW_PRIVATE .*\b(zw_\w+);")
        self.assertIn("zw_history", declared)
        # These two are how the layers above hook in.
        del declared["zw_fail_context"], declared["zw_shield"]
        for path, folder in SOURCES.items():
            for name in re.findall(rf"(?<!struct )\b(zw_\w+){ASSIGNED}", code_of(path)):
                with self.subTest(path=path, name=name):
                    self.assertEqual(declared.get(name, folder), folder)

    def test_an_adapter_uses_only_the_public_headers_and_those_lent_to_it(self):
        folders = list(ROOT.glob("runtime/adapters/*/"))
        self.assertCountEqual([folder.name for folder in folders], LENT)
        for folder in folders:
            allowed = (f"{folder.relative_to(ROOT)}/", *LENT[folder.name])
            for path in (*folder.glob("*.[ch]"), *folder.glob("*.cc")):
                for header in re.findall(r'#include "(.*)"', code_of(path)):
                    self.assertTrue(header.startswith(allowed), f"{path}: {header}")

    def test_the_handle_api_does_not_know_of_the_engine(self):
        for path, folder in SOURCES.items():
            if folder.startswith(LP):
                self.assertNotIn("engine", path.read_text(), path)


if __name__ == "__main__":
    unittest.main()
