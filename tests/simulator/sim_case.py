"""What the end-to-end tests of `sample` and `sim` share."""

import json
import tempfile
import unittest
from pathlib import Path
from typing import Any

from harness import BUILD, WARPSIGHT, execute, measured_once

HERE = Path(__file__).resolve().parent
SUBJECT = BUILD / "tests" / "simulator" / "simulator_sampled"
DELICATE = BUILD / "tests" / "simulator" / "simulator_delicate"
QUICK = ("--samples", 12, "--length", "100k", "--warming", "1M")
SHARED_LINE = 1 + (HERE / "sampled.c").read_text().partition("/* the shared line */")[0].count("\n")


def new_folder() -> Path:
    folder = tempfile.TemporaryDirectory()
    unittest.addModuleCleanup(folder.cleanup)
    return Path(folder.name)


@measured_once
def sampled(scenario: str, threads: int, millions: int, *options: object) -> Path:
    folder = new_folder() / "points"
    execute(
        [
            WARPSIGHT,
            "sample",
            *QUICK,
            *options,
            "-o",
            folder,
            "--",
            SUBJECT,
            scenario,
            threads,
            millions,
        ]
    )
    return folder


def sim(folder: Path, *options: object) -> dict[str, Any]:
    return dict(json.loads(execute([WARPSIGHT, "sim", folder, *options, "--json", "-"]).stdout))


def row(result: dict[str, Any], table: str, name: str) -> dict[str, Any]:
    return dict(next(item for item in result[table] if item["name"] == name))


def refusal(*words: object, status: int = 2) -> str:
    return execute([WARPSIGHT, *words], status=status).stderr
