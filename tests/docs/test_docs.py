"""The docs against the code.

A block of C or C++ is an excerpt of a compiled file, which the line before its fence names:
<!-- from: path/to/file.c -->. Its lines follow each other there too, apart from indentation and
blank lines, and a line /* ... */ skips ahead.
"""
import re
import unittest
from pathlib import Path

import support

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r"^(?:[ \t]*<!-- from: (\S+) -->\n)?[ \t]*```([\w+]*)\n(.*?)^[ \t]*```$",
                   re.M | re.S)
SKIP = "/* ... */"
LIBRARY = ("base", "heap", "bptr", "gsu", "cache", "runtime")


def lines_of(text):
    return "".join(line.strip() + "\n" for line in text.splitlines() if line.strip())


def missing_part(excerpt, source):
    """The first stretch of the excerpt that is not where it should be in the source, or None."""
    source, position = "\n" + lines_of(source), 0
    for part in lines_of(excerpt).split(SKIP + "\n"):
        position = source.find("\n" + part, position)
        if position < 0:
            return part
        position += len(part)
    return None


def is_compiled(path):
    """A header, or a source that a meson.build beside or above it names, whole or by its stem."""
    builds = [folder / "meson.build" for folder in path.parents if folder.is_relative_to(ROOT)]
    named = re.compile(rf"['/]{re.escape(path.stem)}({re.escape(path.suffix)})?'")
    return path.suffix in (".h", ".hh", ".hpp") or any(
        named.search(build.read_text()) for build in builds if build.exists())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


class Excerpts(unittest.TestCase):
    def test_the_matcher(self):
        source = "a\n  b\n\nc\nd\n"
        for excerpt in ("b\n c", f"a\n{SKIP}\nd", f"{SKIP}\nc\n{SKIP}"):
            self.assertIsNone(missing_part(excerpt, source))
        for excerpt in ("a\nc", "e", f"c\n{SKIP}\na", f"a\n{SKIP}\na"):
            self.assertIsNotNone(missing_part(excerpt, source))

    def test_code_comes_from_compiled_files(self):
        self.assertTrue(PAGES)
        for page in PAGES:
            for origin, language, code in BLOCK.findall(page.read_text()):
                code_block = language in ("c", "cpp", "c++")
                with self.subTest(page=page.name, block=code[:60]):
                    if code_block:
                        self.assertTrue(origin, "no <!-- from: FILE --> before the block")
                        self.assertTrue(is_compiled(ROOT / origin), f"{origin} is not compiled")
                    if origin:
                        self.assertIsNone(missing_part(code, (ROOT / origin).read_text()), origin)


class Links(unittest.TestCase):
    def test_local_links_lead_somewhere(self):
        for page in PAGES:
            prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text()))
            for path, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", prose):
                with self.subTest(page=page.name, link=path, anchor=anchor):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    if anchor and target.suffix == ".md":
                        self.assertIn(anchor, anchors(target))


class Reference(unittest.TestCase):
    def assert_documented(self, names):
        text = (ROOT / "docs/running.md").read_text()
        self.assertTrue(names)
        self.assertEqual({name for name in names if not re.search(f"`{name}[` =]", text)}, set())

    def test_every_statistics_key(self):
        stats = support.run_with_stats("phold", "--end", 1).stats
        self.assert_documented({*stats, *stats["per_lp"][0]})

    def test_every_setting(self):
        self.assert_documented({name for folder in LIBRARY for path in ROOT.glob(folder + "/**/*.c")
                                for name in re.findall(r'"(ZW_[A-Z_]+)"', path.read_text())})

    def test_every_option_of_zwrun(self):
        options = set(re.findall(r"--[a-z0-9-]+", support.run("zwrun", "--help").stdout))
        self.assert_documented(options - {"--usage"})


if __name__ == "__main__":
    unittest.main()
