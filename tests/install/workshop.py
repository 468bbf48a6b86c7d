"""A user's tools in a folder outside the checkout, with nothing of this build in reach."""
import json
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import support

SOURCE = Path(__file__).resolve().parents[2]
MODEL = SOURCE / "examples/mm1/mm1.c"
# Unoptimised, since the suite's own build has already shown that the optimiser is content.
QUICK = ("-Doptimization=0", "-Ddebug=false", "-Dwerror=true")


class Workshop(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.folder = Path(scratch.name)
        cls.digest = support.run_with_stats("mm1").stats["digest"]

    @classmethod
    def require(cls, *tools):
        for tool in tools:
            if not shutil.which(tool):
                raise unittest.SkipTest(f"needs {tool}")

    @classmethod
    def call(cls, *words, **env):
        inherited = {name: value for name, value in os.environ.items()
                     if not name.startswith(("LD_", "ZW_", "GIT_", "MESON_"))}
        done = subprocess.run([str(word) for word in words], cwd=cls.folder, text=True,
                              capture_output=True, env={**inherited, **env}, timeout=600)
        if done.returncode:
            raise AssertionError(f"{words}: status {done.returncode}\n{done.stdout}{done.stderr}")
        return done.stdout

    @classmethod
    def repository(cls):
        """A git repository of the source as it is now, committed or not."""
        path = cls.folder / "repository"
        git = ("git", "-C", path, "-c", "user.name=test", "-c", "user.email=test@localhost")
        alone = {"GIT_CONFIG_GLOBAL": os.devnull}
        cls.call("git", "init", "--initial-branch=main", path, **alone)
        cls.call(*git, "--work-tree", SOURCE, "add", "--all", **alone)
        cls.call(*git, "commit", "--message", "Snapshot", **alone)
        cls.call(*git, "reset", "--hard", **alone)
        return path

    def assert_right_digest(self, stats_file):
        self.assertEqual(json.loads((self.folder / stats_file).read_text())["digest"], self.digest)
