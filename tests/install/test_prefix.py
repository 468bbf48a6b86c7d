"""A dist tarball, built by gcc with every optional dependency absent, and installed."""
import os
import re
import shutil
import tarfile
import unittest
from pathlib import Path

from workshop import MODEL, QUICK, Workshop

REQUIRED = ("liburcu", "jansson", "libxxhash", "hwloc")
STRICT = ("-Wall", "-Wextra", "-Werror", "-Wno-missing-field-initializers")
COMPILERS = {"gcc": ("-x", "c", "-std=c11"), "clang": ("-x", "c", "-std=c11"),
             "g++": ("-x", "c++", "-std=c++20"), "clang++": ("-x", "c++", "-std=c++20")}


class Prefix(Workshop):
    @classmethod
    def without_optional_dependencies(cls):
        """Settings under which Meson finds only what is required, and no C++ compiler."""
        visible, wanted = cls.folder / "pkgconfig", list(REQUIRED)
        visible.mkdir()
        for package in wanted:
            folder = cls.call("pkg-config", "--variable=pcfiledir", package).strip()
            shutil.copy(f"{folder}/{package}.pc", visible)
            for option in ("--print-requires", "--print-requires-private"):
                wanted += [line.split()[0]
                           for line in cls.call("pkg-config", option, package).splitlines()]
        return {"PKG_CONFIG_LIBDIR": str(visible), "PKG_CONFIG_PATH": "", "CMAKE": "false",
                "CC": "gcc", "CXX": "false"}

    @classmethod
    def setUpClass(cls):
        cls.require("git", "gcc")
        super().setUpClass()
        bare = cls.without_optional_dependencies()
        cls.call("meson", "setup", "dist", cls.repository(), "-Dexamples=false", **bare)
        cls.call("meson", "dist", "-C", "dist", "--no-tests", "--formats=gztar", **bare)
        [tarball] = cls.folder.glob("dist/meson-dist/zerowarp-*.tar.gz")
        with tarfile.open(tarball) as archive:
            archive.extractall(cls.folder)
        release = tarball.name.removesuffix(".tar.gz")
        cls.version = release.removeprefix("zerowarp-")
        cls.prefix = cls.folder / "prefix"
        cls.lib = cls.prefix / "lib"
        cls.call("meson", "setup", "build", release, f"--prefix={cls.prefix}", "--libdir=lib",
                 "-Dboost=disabled", *QUICK, **bare)
        cls.call("meson", "install", "-C", "build", **bare)
        for used in ("repository", "dist", "build", release):
            shutil.rmtree(cls.folder / used)

    def flags(self, *options):
        search = os.pathsep.join((str(self.lib / "pkgconfig"), os.getenv("PKG_CONFIG_PATH", "")))
        return self.call("pkg-config", *options, "zerowarp", PKG_CONFIG_PATH=search).split()

    def compilers(self):
        return [(name, *words) for name, words in COMPILERS.items() if shutil.which(name)]

    def build_and_run(self, compiler, libraries, **env):
        """Returns the model's dynamic section."""
        shutil.copy(MODEL, self.folder)
        self.call(*compiler, *STRICT, *self.flags("--cflags"), MODEL.name, "-o", "mm1", *libraries)
        self.call(self.prefix / "bin/zwrun", "-n", 2, "./mm1", "--stats", "stats.json", **env)
        self.assert_right_digest("stats.json")
        for flags in ("--sync", "optimistic"), ("--check",):  # which watch the program's globals
            self.assertNotIn("mm1: ", self.call(
                "sh", "-c", '"$@" 2>&1', "sh", self.prefix / "bin/zwrun", "-n", 2, "./mm1",
                "--quiet", "--end", 100, *flags, **env))
        (self.folder / "stats.json").unlink()
        return self.call("readelf", "--dynamic", "mm1")

    def test_exactly_these_files(self):
        headers = "base", "bptr", "cache", "lp", "model", "options"
        self.assertCountEqual(
            [str(path.relative_to(self.prefix)) for path in self.prefix.rglob("*")
             if not path.is_dir()],
            ["bin/zwrun", "bin/zwcheckpoint", "share/man/man1/zwrun.1",
             "lib/pkgconfig/zerowarp.pc",
             "lib/libzerowarp.a", "lib/libzerowarp.so", "lib/libzerowarp.so.0",
             f"lib/libzerowarp.so.{self.version}", "include/zerowarp/allocator.hpp",
             *(f"include/zerowarp/{name}.h" for name in headers)])
        self.assertEqual(self.flags("--modversion"), [self.version])

    def test_the_tutorial_model_on_the_shared_library(self):
        for compiler in self.compilers():
            with self.subTest(compiler=compiler[0]):
                self.assertIn("[libzerowarp.so.0]", self.build_and_run(
                    compiler, self.flags("--libs"), LD_LIBRARY_PATH=str(self.lib)))

    def test_the_tutorial_model_on_the_static_library(self):
        libraries = ["-l:libzerowarp.a" if word == "-lzerowarp" else word
                     for word in self.flags("--static", "--libs")]
        for compiler in self.compilers():
            with self.subTest(compiler=compiler[0]):
                self.assertNotIn("libzerowarp", self.build_and_run(compiler, libraries))

    def test_each_header_stands_alone(self):
        sources = []
        for header in self.prefix.glob("include/zerowarp/*.h"):
            sources.append(self.folder / f"only_{header.stem}.c")
            sources[-1].write_text(f"#include <zerowarp/{header.name}>\n")
        for compiler in self.compilers():
            self.call(*compiler, *STRICT, "-Wpedantic", "-Wconversion", "-fsyntax-only",
                      *self.flags("--cflags"), *sources)

    def symbols(self, *options):
        listing = self.call("nm", "--defined-only", "--extern-only", *options)
        return {line.split()[2] for line in listing.splitlines() if len(line.split()) == 3}

    def test_exports_match_the_list_and_the_headers(self):
        exported = self.symbols("--dynamic", self.lib / "libzerowarp.so")
        listed = Path(__file__).with_name("exported-symbols.txt").read_text().split()
        self.assertEqual(exported, set(listed), "a released symbol stays; list each new one")
        headers = "".join(path.read_text() for path in self.prefix.glob("include/zerowarp/*.h"))
        self.assertEqual(exported, set(re.findall(r"^ZW_API [^;]*?\b(zw_\w+)\(", headers, re.M)))

    def test_the_static_library_keeps_to_its_prefix(self):
        names = self.symbols(self.lib / "libzerowarp.a")
        self.assertIn("zw_main", names)
        self.assertEqual([name for name in names if not name.startswith("zw_")], [])

    def test_so_do_its_variables(self):
        """That is how it tells them from a model's globals, when both are in one program."""
        table = self.call("readelf", "--wide", "--sections", "--symbols",
                          self.lib / "libzerowarp.a")
        variables = []
        for member in table.split("File: "):
            writable = re.findall(r"\[ *(\d+)\] \.(?:bss|data|data\.rel|data\.rel\.local) ", member)
            objects = re.findall(r"OBJECT +\w+ +\w+ +(\d+) (\S+)", member)
            variables += [name for section, name in objects if section in writable]
        self.assertIn("zw_cluster", variables)
        self.assertEqual([name for name in variables if not name.startswith("zw_")], [])

    def test_the_man_page_has_every_option(self):
        self.require("groff")
        page = self.call("sh", "-c", 'groff -man -ww -Tascii -P-cbou -rHY=0 "$0" 2>&1',
                         self.prefix / "share/man/man1/zwrun.1")
        self.assertNotIn("warning", page)
        options = set(re.findall(r"--[a-z0-9-]+", self.call(self.prefix / "bin/zwrun", "--help")))
        self.assertIn("--hosts", options)
        self.assertLessEqual(options, set(re.findall(r"--[a-z0-9-]+", page)))


if __name__ == "__main__":
    unittest.main()
