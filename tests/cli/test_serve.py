"""The process that does the launcher's work when a program is started with LD_PRELOAD alone."""

import os
import signal
import unittest
from pathlib import Path

from cli_case import SUBJECT, CliCase, entries
from harness import HANG_SECONDS, RUNTIME, execute


def environment(**settings):
    named = {f"WARPSIGHT_{name.upper()}": str(value) for name, value in settings.items()}
    return {**os.environ, "LD_PRELOAD": str(RUNTIME), **named}


class Serve(CliCase):
    def preload(self, *command, status=0, **settings):
        return execute(command, status, environment(**settings), self.folder)

    def test_without_a_directory_the_summary_goes_to_standard_error(self):
        process = self.preload(SUBJECT, spec=self.write("w.ini", "[insert]\ntemporal = 4x\n"))
        self.assertEqual(process.stdout, "ready\n")
        self.assertRegex(process.stderr, r"insert +100 +100 ")

    def test_variables_stand_in_for_options(self):
        process = self.preload(SUBJECT, "an argument", output="out", cores=8, sync="strict", seed=5)
        self.assertEqual(process.stderr, "")
        result = self.read_json("out/result.json")
        self.assertEqual(result["projections"][0]["cores"], 8)
        self.assertEqual(
            [result["configuration"][key] for key in ("program", "sync", "seed")],
            [[str(SUBJECT), "an argument"], "strict", 5],
        )

    def test_mistakes_stop_the_program_before_it_starts(self):
        spec = self.write("mine/w.ini", "[isnert]\ntemporal = 4x\n")
        for settings, saying in [
            ({"spec": spec}, 'did you mean "insert"?'),
            ({"output": "mine"}, "will not write"),
            ({"output": "out", "cores": "1,2"}, "WARPSIGHT_CORES"),
        ]:
            process = self.preload(SUBJECT, status=2, **settings)
            self.assertIn(saying, process.stderr)
            self.assertEqual(process.stdout, "")

    def test_a_failure_projects_nothing(self):
        self.preload(SUBJECT, "fail", status=3, output="out")
        result = self.read_json("out/result.json")
        self.assertEqual(result["projections"], [])
        self.assertIn("status 3", result["warnings"][0])

    def test_the_server_is_no_child_and_outlives_the_programs_group(self):
        for number in signal.SIGINT, signal.SIGKILL:
            child = self.start_until_ready([SUBJECT, "wait"], env=environment(output=number.name))
            self.assertEqual(Path(f"/proc/{child.pid}/task/{child.pid}/children").read_text(), "")
            os.killpg(child.pid, number)
            # Standard error closes when the server has finished.
            child.communicate(timeout=HANG_SECONDS)
            result = self.read_json(f"{number.name}/result.json")
            self.assertEqual(result["projections"], [])
            self.assertIn("killed", result["warnings"][0])
            self.assertEqual(entries(result)["insert"], 100)

    def test_the_server_does_not_hold_the_programs_output_open(self):
        command = ["sh", "-c", "echo ready; exec >&-; read line || true"]
        reading, writing = os.pipe()
        child = self.start_until_ready(command, env=environment(output="out"), stdin=reading)
        os.close(reading)
        self.assertEqual(child.stdout.read(), "")
        os.close(writing)
        child.communicate(timeout=HANG_SECONDS)
        self.assertEqual(child.returncode, 0)


if __name__ == "__main__":
    unittest.main()
