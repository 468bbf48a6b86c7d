"""ROSS's command line, and its arguments file."""
import tempfile
from pathlib import Path

import models

GIVEN = "options: -3 9000000000 0.25 sixsix 1, then 2\n"
LINES = ["# settings", "--number=-3  --big=9000000000\t# two", "", "--real=.25#x", " --wo=sixsix",
         "--flag"]


class Options(models.ModelTest):
    def file_of(self, content):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        path = Path(folder.name) / "args"
        path.write_bytes(content)
        return path

    def test_tables_prefixes_and_what_only_tunes_ross(self):
        job = self.model("ticker --num=-3 --big=9000000000 --real=.25 --word=sixsix --flag "
                         "--sync=3 --nkp=64 --extramem=1 --batch=2 --gvt-interval=1 --avl-size=3 "
                         "--model-stats=0 --end=3 -- options")
        self.assertIn(GIVEN, job.out)
        self.assertRegex(job.out, r"START SEQUENTIAL(.|\n)*Net Events Processed +6\n")
        self.assertIn("there is one rank", job.err)

    def test_the_last_argument_stays_where_ross_leaves_it(self):
        self.assertIn("argv[3]: places\n", self.model("ticker --flag --end=1 -- places").out)

    def test_help(self):
        text = self.model("ticker --help").out
        self.assertRegex(text, r"Ticker:\n(.*\n)*  --word +a short word \(default none\)\n")
        self.assertRegex(text, r"--extramem +has no effect")

    def test_the_arguments_file(self):
        for text in "\n".join(LINES), "\ufeff" + "\r\n".join(LINES) + "\r\n":
            path = self.file_of(text.encode())
            self.assertIn(GIVEN, self.model(f"ticker --real=7 --args-file={path} -- options").out)

    def test_bad_arguments_files(self):
        for content, cause in (("--flag".encode("utf-16"), "UTF-16"),
                               (b"--flag\r\n--end 5", r"args:2: '--end': --end needs a value"),
                               (b"\nend=5", r"args:2: 'end=5' is no option"),
                               (b"--args-file=args", "cannot be given in an arguments file")):
            self.assert_refused(f"ticker --args-file={self.file_of(content)}", cause)
        self.assert_refused("ticker --args-file=absent", "cannot read 'absent': No such file")
        self.assert_refused("ticker --args-file=/dev/zero", "larger than the limit")

    def test_bad_values(self):
        for words, cause in (("--nonesuch", "unknown option '--nonesuch'"),
                             ("--number=", "--number must be a whole number"),
                             ("--number=4294967296", "--number is out of range"),
                             ("--real=nan", "--real must be a number"),
                             ("--word=eightish", "--word is longer than the model has room for"),
                             ("--end=-1", "must not be negative"), ("--nkp=0", "must be from 1 to"),
                             ("--synch=7", "must be 1, 2, 3, 5 or 6"),
                             ("--rng-seed1=5", "give all four")):
            self.assert_refused("ticker " + words, cause)


if __name__ == "__main__":
    models.main()
