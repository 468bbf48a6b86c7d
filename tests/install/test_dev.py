"""./dev on a machine that gains packages after its first build."""
import shutil
import subprocess
import sys
import unittest

from workshop import Workshop

# A compiler that finds no optional header while the file `hidden` lies beside it.
COMPILER = """#!/bin/sh
for word; do
    case $word in *testfile.c*)
        [ -e "${0%/*}/hidden" ] && grep -qE 'Random123|ns3/|boost/' "$word" && exit 1
    esac
done
exec REAL "$@"
"""
HEADERS = {"netsim": "Random123/philox.h", "the ns-3 adapter": "ns3/simulator-impl.h",
           "the Boost baselines": "boost/interprocess/managed_external_buffer.hpp"}


class Dev(Workshop):
    def script(self, name, text):
        path = self.folder / "tools" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        path.chmod(0o755)
        return str(path)

    def test_a_header_that_was_absent_is_looked_for_again(self):
        self.require("git", "gcc", "g++")
        for header in HEADERS.values():
            if subprocess.run(["g++", "-E", "-xc++", "-"], capture_output=True, text=True,
                              input=f"#if !__has_include(<{header}>)\n#error\n#endif").returncode:
                self.skipTest(f"needs {header}")
        source = self.repository()
        # Nothing is installed, and nothing is compiled.
        self.script("dpkg-query", '#!/bin/sh\nshift 3\nprintf "installed %s\\n" "$@"\n')
        self.script("ninja",
                    f'#!/bin/sh\n[ "$*" = "-C build" ] || exec {shutil.which("ninja")} "$@"\n')
        tools = {"CC": self.script("c", COMPILER.replace("REAL", "gcc")),
                 "CXX": self.script("cxx", COMPILER.replace("REAL", "g++"))}
        build = "sh", "-c", 'PATH=$PWD/tools:$PATH "$0" build 2>&1', source / "dev"
        hidden = self.folder / "tools/hidden"
        hidden.touch()
        said = self.call(*build, **tools)
        for part in HEADERS:
            self.assertIn(f"left out of this build: {part} (", said)
        hidden.unlink()
        said = self.call(*build, **tools)
        for part in HEADERS:
            self.assertNotIn(f"left out of this build: {part} (", said)
        targets = (source / "build/build.ninja").read_text()
        for program in "examples/netsim/netsim:", "ns3-campus:", "simplesim-boost:":
            self.assertIn(program, targets)

    def test_a_skipped_case_is_named(self):
        case = self.script("case.py", "import unittest\nclass A(unittest.TestCase):\n"
                           "    def test_b(self): self.skipTest('no tool')\nunittest.main()\n")
        self.assertRegex(self.call(sys.executable, case), "skipped test: test_b .*: no tool")


if __name__ == "__main__":
    unittest.main()
