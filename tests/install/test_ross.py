"""The installed ROSS adapter, as a model's own build finds it."""
import json
import os
import re
import shutil
import unittest

from workshop import QUICK, SOURCE, Workshop

MODEL = SOURCE / "tests/ross/weave.c"
RUN = "weave --end=100 --tail=808"
RECORDED = json.loads((SOURCE / "tests/ross/recorded.json").read_text())[RUN]
PROJECT = """cmake_minimum_required(VERSION 3.16)
project(weave C)
find_package(ROSS CONFIG REQUIRED)
add_executable(weave weave.c)
target_link_libraries(weave ROSS::ROSS)
add_executable(older weave.c)
target_link_libraries(older ROSS)
"""
TABLE = """#include <ross.h>
extern char unsized[];
char sized[9];
tw_optdef table[] = {TWOPT_CHAR("a", unsized, ""), TWOPT_CHAR("b", sized, ""), TWOPT_END()};
"""


class InstalledAdapter(Workshop):
    @classmethod
    def setUpClass(cls):
        cls.mpis = os.environ["ZW_TEST_ROSS_MPIS"].split()
        if not cls.mpis:
            raise unittest.SkipTest("the ROSS adapter is not built")
        super().setUpClass()
        cls.prefix = cls.folder / "prefix"
        cls.call("meson", "setup", "build", SOURCE, f"--prefix={cls.prefix}", "--libdir=lib",
                 "-Dexamples=false", "-Dns3=disabled", "-Dross=enabled", *QUICK)
        cls.call("meson", "install", "-C", "build")
        shutil.rmtree(cls.folder / "build")
        shutil.copy(MODEL, cls.folder)

    def flags(self, package, *options):
        return self.call("pkg-config", *options, package,
                         PKG_CONFIG_PATH=str(self.prefix / "lib/pkgconfig")).split()

    def assert_runs(self, program, **env):
        self.assertIn(RECORDED[-1], self.call(program, *RUN.split()[1:], **env))

    def test_by_pkg_config(self):
        for package in "zerowarp-ross", *(f"zerowarp-ross-{mpi}" for mpi in self.mpis):
            with self.subTest(package=package):
                self.call("cc", "-Wall", "-Wextra", "-Werror", MODEL.name, "-o", "weave",
                          *self.flags(package, "--cflags", "--libs"))
                self.assert_runs("./weave", LD_LIBRARY_PATH=str(self.prefix / "lib"))

    def test_by_cmake(self):
        self.require("cmake")
        (self.folder / "CMakeLists.txt").write_text(PROJECT)
        for mpi in self.mpis:
            with self.subTest(mpi=mpi):
                self.require(f"mpicc.{mpi}")
                self.call("cmake", "-GNinja", "-B", mpi, f"-DCMAKE_PREFIX_PATH={self.prefix}",
                          f"-DMPI_C_COMPILER={shutil.which(f'mpicc.{mpi}')}")
                self.call("cmake", "--build", mpi)
                self.assert_runs(f"{mpi}/weave")
                self.assert_runs(f"{mpi}/older")

    def test_the_wrong_mpi_fails_to_link(self):
        if len(self.mpis) < 2:
            self.skipTest("needs two MPIs")
        with self.assertRaisesRegex(AssertionError, "tw_init_for_openmpi"):
            self.call("cc", MODEL.name, *self.flags("zerowarp-ross-openmpi", "--cflags"),
                      *self.flags("zerowarp-ross-mpich", "--libs"))

    def test_the_header_in_each_language(self):
        (self.folder / "table.c").write_text(TABLE)
        flags = ["-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsyntax-only", "-DOMPI_SKIP_MPICXX",
                 "table.c", *self.flags("zerowarp-ross", "--cflags")]
        for compiler, language in ("gcc", "c"), ("clang", "c"), ("g++", "c++"), ("clang++", "c++"):
            if shutil.which(compiler):
                self.call(compiler, "-x", language, *flags)
        with self.assertRaisesRegex(AssertionError, "supports neither RIO"):
            self.call("cc", "-DUSE_RIO", *flags)

    def test_it_exports_just_what_its_headers_declare(self):
        headers = "".join(path.read_text() for path in self.prefix.glob("include/zerowarp-ross/*"))
        listing = self.call("nm", "--dynamic", "--defined-only", "--format=just-symbols",
                            self.prefix / f"lib/libzerowarp-ross-{self.mpis[0]}.so")
        self.assertEqual(set(listing.split()) - set(re.findall(r"\w+", headers)), {"nkp_per_pe"})


if __name__ == "__main__":
    unittest.main()
