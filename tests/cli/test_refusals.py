"""A request that cannot work is refused, with the reason, before the program starts."""

import os
import unittest

from cli_case import SUBJECT, CliCase
from harness import execute


class Usage(CliCase):
    def test_bad_options(self):
        for options, saying in [
            (["--warp", "insert=fast"], "zero-cost"),
            (["--warp", "line:subject.c:9=no-contention"], "only sampled"),
            (["--precise", "--once"], "once more"),
            (["--warp", "insert=hit:l1"], "run --precise"),
            (["--machine", "atom"], "is for --precise"),
            (["--cores", "0"], "from 1 to 1024"),
            (["--cores", "1,,2"], "from 1 to 1024"),
            (["--runs", "-1"], "from 1 to 1000"),
            (["--sync", "loose"], "lax or strict"),
            (["--seed", "99999999999999999999"], "below 2^63"),
            (["--once", "--cores", "1,2"], "--once"),
            (["--wrap", "insert=2x"], "did you mean --warp?"),
            (["--once=yes"], "takes no value"),
            (["--json", ""], "needs a value"),
            (["--spec", "absent.ini"], "absent.ini"),
            (["--spec", "."], "Is a directory"),
            (["--spec", SUBJECT], "not a text file"),
            (["--input", "absent"], "absent"),
            (["--json", "absent/x.json"], "cannot write"),
            (["--json", "."], "directory"),
            (["-o", "absent/out"], "cannot write"),
        ]:
            with self.subTest(options):
                self.refused(*options, "--", SUBJECT, saying=saying)

    def test_missing_words(self):
        self.refused(saying="no program")
        self.refused("--cores", saying="needs a value")
        self.assertIn("Usage", self.warpsight(status=2).stderr)
        self.assertIn('did you mean "run"', self.warpsight("rnu", status=2).stderr)

    def test_help_and_version(self):
        self.assertIn("doctor", self.warpsight("--help").stdout)
        self.assertIn("--prepare CMD", self.warpsight("help", "run").stdout)
        self.assertRegex(self.warpsight("--version").stdout, r"^warpsight \d+\.\d+\.\d+\n$")

    def test_input_that_can_be_read_only_once(self):
        os.mkfifo(self.folder / "pipe")
        self.refused("--input", "pipe", SUBJECT, saying="is a pipe")

    def test_unknown_regions(self):
        self.refused("--warp", "isnert=2x", SUBJECT, saying='did you mean "insert"?')
        self.refused("--warp", "Library=2x", SUBJECT, saying='did you mean "library"?')
        self.refused("--warp", "request=2x", SUBJECT, saying="WARP_PROGRESS")
        self.write("w.ini", "\n[remvoe]\ntemporal = 2x\n")
        self.refused("--spec", "w.ini", SUBJECT, saying='w.ini:2: no region "remvoe"')
        self.write("w.ini", "[größe]\ntemporal = 2x\n".encode("cp1252"))
        self.refused("--spec", "w.ini", SUBJECT, saying="save that as UTF-8")


class Programs(CliCase):
    def compile(self, *flags, source=""):
        self.write("main.c", source + "int main(void) { return 0; }\n")
        execute(["cc", "main.c", "-o", "program", *flags], cwd=self.folder)
        return self.folder / "program"

    def patched(self, offset, value):
        image = bytearray(SUBJECT.read_bytes())
        image[offset] = value
        return self.write("program", bytes(image), 0o755)

    def test_missing(self):
        self.refused("./absent", saying="./absent", status=127)
        self.refused("no-such-command", saying="PATH", status=127)
        self.refused(self.write("script", "#!/absent\n", 0o755), saying="/absent", status=127)

    def test_not_executable(self):
        self.refused(self.write("plain", ""), saying="chmod", status=126)
        self.refused(self.folder, saying="directory", status=126)
        self.refused(self.write("text", "echo\n", 0o755), saying="#!", status=126)
        self.refused(self.write("cut", SUBJECT.read_bytes()[:999], 0o755), saying="ELF", status=126)

    def test_static(self):
        for flag in "-static", "-static-pie":
            self.refused(self.compile(flag), saying="statically linked")

    def test_static_interpreter(self):
        script = self.write("script", f"#!{self.compile('-static')} -x\n", 0o755)
        self.refused(script, saying="statically linked")

    def test_privileged(self):
        for mode, saying in (0o4755, "setuid"), (0o2755, "setgid"):
            self.refused(self.write("program", SUBJECT.read_bytes(), mode), saying=saying)

    def test_other_machines(self):
        self.refused(self.patched(4, 1), saying="32-bit")  # EI_CLASS
        self.refused(self.patched(18, 183), saying="another processor")  # e_machine

    def test_go(self):
        mark = '__attribute__((section(".go.buildinfo"))) char mark[32] = "Go";\n'
        self.refused(self.compile(source=mark), saying="Go program")

    def test_sanitizer(self):
        self.refused(self.compile("-fsanitize=address"), saying="AddressSanitizer")

    def test_no_markers(self):
        self.refused("--warp", "insert=2x", self.compile(), saying="no regions at all")


if __name__ == "__main__":
    unittest.main()
