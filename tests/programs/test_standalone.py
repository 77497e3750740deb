"""The runtime works from LD_PRELOAD alone, without the launcher."""

import json
import tempfile
import unittest
from pathlib import Path

from harness import BUILD, RUNTIME, TimedCase, execute


class Standalone(TimedCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.spec = Path(folder.name) / "warps.ini"
        self.output = Path(folder.name) / "output"

    def preload(self, spec, program, *arguments, status=0):
        self.spec.write_text(spec)
        env = {
            "LD_PRELOAD": str(RUNTIME),
            "WARPSIGHT_SPEC": str(self.spec),
            "WARPSIGHT_OUTPUT": str(self.output),
        }
        return execute([BUILD / "tests" / "programs" / program, *arguments], status, env)

    def result(self):
        return json.loads((self.output / "result.json").read_text())

    def test_the_result_is_there_once_the_process_has_exited(self):
        self.preload("[work]\ntemporal = 4x\n", "temporal")
        result = self.result()
        self.assert_near(1e3 * result["projections"][0]["warped_seconds"], 40, result)

    def test_the_program_sees_warped_time(self):
        process = self.preload("[work]\ntemporal = 4x\n", "own_clock", "monotonic")
        self.assert_near(float(process.stdout), 25)

    def test_the_result_survives_closing_every_descriptor(self):
        self.preload("[worker]\ntemporal = 2x\n", "close_all_descriptors")
        entries = {region["name"]: region["entries"] for region in self.result()["regions"]}
        self.assertEqual(entries["worker"], 8)

    def test_a_bad_specification_stops_the_program_before_it_starts(self):
        process = self.preload("[work]\ntemporal = quick\n", "own_clock", "monotonic", status=2)
        self.assertEqual(process.stdout, "")
        self.assertIn("warps.ini:2", process.stderr)


if __name__ == "__main__":
    unittest.main()
