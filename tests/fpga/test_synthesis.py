"""A small engine synthesises, and what Yosys has read of it still agrees with the C model."""

import sys
import unittest

from harness import SOURCE, execute
from rtl_case import QUICK_BUILD, random_traces
from simulator.sim_case import new_folder

SMALL = ["CORES=8", "L1I_WAYS=2", "L1D_WAYS=2", "LLC_WAYS=2", "LLC_SET_BITS=12"]


class Synthesis(unittest.TestCase):
    def test_a_small_engine(self):
        folder = new_folder()
        script = [sys.executable, SOURCE / "fpga/synth/synthesise.py"]
        report = execute([*script, *SMALL, "--netlist", folder / "ws_engine.sv"]).stdout
        self.assertRegex(report, r"in block RAM: .*caches\.llc\.rows")
        self.assertRegex(report, r"\nlatches +0\n")
        self.assertRegex(report, r"\nresource units +[1-9]")

        (folder / "ws_pkg.sv").touch()
        execute([SOURCE / "fpga/host/build-model.sh", folder / "model.so", folder], env=QUICK_BUILD)
        self.assertIn("PASSED", random_traces(folder / "model.so"))


if __name__ == "__main__":
    unittest.main()
