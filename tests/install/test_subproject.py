"""Zerowarp as a Meson subproject from a git URL, built by clang."""
import shutil
import unittest
from pathlib import Path

from workshop import MODEL, QUICK, Workshop


class Subproject(Workshop):
    def test_the_tutorial_model_in_c_and_cpp(self):
        self.require("git", "clang", "clang++")
        parent = shutil.copytree(Path(__file__).with_name("parent"), self.folder / "parent")
        for language in ("c", "cpp"):
            shutil.copy(MODEL, parent / f"mm1.{language}")
        (parent / "subprojects").mkdir()
        (parent / "subprojects/zerowarp.wrap").write_text(
            f"[wrap-git]\nurl = {self.repository().as_uri()}\nrevision = main\n")
        self.call("meson", "setup", "build", parent, "--force-fallback-for=zerowarp", *QUICK,
                  "-Dzerowarp:werror=true", CC="clang", CXX="clang++")
        self.call("meson", "test", "-C", "build", "--print-errorlogs")
        for language in ("c", "cpp"):
            self.assert_right_digest(f"build/{language}.json")
        self.assertFalse((self.folder / "build/subprojects/zerowarp/examples").exists())


if __name__ == "__main__":
    unittest.main()
