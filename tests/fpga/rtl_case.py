"""What the end-to-end tests of the RTL share."""

import unittest
from pathlib import Path
from typing import Any

import harness
from harness import BUILD, execute
from simulator.sim_case import new_folder, sim

harness.HANG_SECONDS = 500  # for building and synthesising
QUICK_BUILD = {"WARPSIGHT_RTL_FLAGS": "-O0"}

# Violations depend on how far ahead the functional partition happened to be.
UNLIKE = {"host_seconds", "violations", "rtl_clocks", "timing"}


def comparable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: comparable(item) for key, item in value.items() if key not in UNLIKE}
    return value


def assert_same_as_c(folder: Path, *options: object) -> dict[str, Any]:
    """Returns the RTL's result."""
    in_c, in_rtl = (sim(folder, *options, "--timing", timing) for timing in ("c", "rtl"))
    case = unittest.TestCase()
    case.maxDiff = None
    case.assertEqual(comparable(in_c), comparable(in_rtl))
    case.assertGreater(in_rtl["rtl_clocks"], in_rtl["instructions"])
    return in_rtl


def machine_file(text: str) -> Path:
    path = new_folder() / "machine.ini"
    path.write_text(text + "\n")
    return path


def random_traces(library: Path, status: int = 0) -> str:
    """Runs some of the lockstep test on another model, and returns what that printed."""
    test = BUILD / "tests" / "fpga" / "fpga_traces"
    settings = {"WARPSIGHT_TEST_MODEL": str(library), "ASAN_OPTIONS": "detect_leaks=0"}
    process = execute([test, 6], status=status, env=settings)
    return process.stdout + process.stderr
