"""tidy.py BUILD FILE...: runs clang-tidy on each file, in each distinct way that it is compiled.

The build compiles many files for several targets, and clang-tidy by itself would check them once
for each. It also takes as long to start as to check a small file, so a process gets several.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
JOBS = len(os.sched_getaffinity(0))
BATCH_SIZE = 16

# With the analyser's full budget of paths for each function, CI would be over its time.
BUDGET = ["-Xclang", "-analyzer-config", "-Xclang", "max-nodes=75000"]
FOR_GCC_FLAGS = ["-Wno-unknown-warning-option", "-Wno-ignored-optimization-argument"]
# What these change, if the linter can see it at all, shows in the preprocessed text.
SEEN_IN_TEXT = re.compile(r"-[DUIOg]|-f(no-)?sanitize|-fPI[CE]$|-fvisibility=|-pthread$")


class Unit(NamedTuple):
    """One way to compile a file. `words` has neither the input nor the output."""

    file: Path
    directory: str
    words: list[str]


def read_database(build: Path) -> dict[Path, list[Unit]]:
    units: dict[Path, list[Unit]] = {}
    for entry in json.loads((build / "compile_commands.json").read_text(encoding="utf-8")):
        file, words = Path(entry["file"]).resolve(), shlex.split(entry["command"])
        unit = Unit(file, entry["directory"], words[: words.index("-o")])
        units.setdefault(file, []).append(unit)
    return units


def verilated_flags(build: Path) -> list[str]:
    folder = str(build / "verilated")
    design = ["fpga/rtl/ws_pkg.sv", "-y", "fpga/rtl", "fpga/rtl/ws_engine.sv"]
    names = ["--prefix", "Vws_engine", "--top-module", "ws_engine", "--Mdir", folder]
    subprocess.run(["verilator", "--cc", "--trace", *names, *design], cwd=ROOT, check=True)
    home = subprocess.check_output(["verilator", "--getenv", "VERILATOR_ROOT"], text=True).strip()
    return ["-std=c++17", "-DVM_TRACE=1", "-isystem", folder, "-isystem", f"{home}/include"]


def unlisted(file: Path, build: Path) -> Unit:
    """Files that tests and scripts compile for themselves are not in the database."""
    words = ["cc", "-std=gnu11"] if file.suffix == ".c" else ["c++"]
    words += ["-D_GNU_SOURCE", f"-I{ROOT}", f"-I{ROOT}/markers"]
    if file == ROOT / "fpga/host/model.cpp":
        words += verilated_flags(build)
    return Unit(file, str(ROOT), words)


def meaning(unit: Unit) -> tuple[object, ...]:
    command = [*unit.words, "-E", "-fno-working-directory", str(unit.file)]
    process = subprocess.run(command, cwd=unit.directory, capture_output=True)
    flags = [word for word in unit.words if not SEEN_IN_TEXT.match(word)]
    # One that cannot be preprocessed is kept, for clang-tidy to say why.
    return tuple(unit.words) if process.returncode else (process.stdout, *flags)


def distinct(units: list[Unit]) -> list[Unit]:
    return units if len(units) == 1 else list({meaning(unit): unit for unit in units}.values())


def batches(units: list[Unit]) -> list[list[Unit]]:
    """The slow ones come first. clang 14 knows `va_start` only in a process's first unit."""
    alone: list[list[Unit]] = []
    rest: list[Unit] = []
    for unit in units:
        if unit.file.suffix != ".c" or re.search(rb"\bva_\w+\(", unit.file.read_bytes()):
            alone.append([unit])
        else:
            rest.append(unit)
    count = min(len(rest), max(JOBS, len(rest) // BATCH_SIZE))
    return alone + [rest[start::count] for start in range(count)]


def is_clean(batch: list[Unit]) -> bool:
    entries = [
        {
            "file": str(file),
            "directory": directory,
            "arguments": [*words, *BUDGET, *FOR_GCC_FLAGS, "-c", str(file)],
        }
        for file, directory, words in batch
    ]
    files = sorted({str(unit.file) for unit in batch})
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "compile_commands.json").write_text(json.dumps(entries), encoding="utf-8")
        command = ["clang-tidy", "--quiet", "-p", folder, *files]
        process = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if process.returncode:
        sys.stdout.buffer.write(re.sub(rb"(?m)^\d+ warnings? generated\.\n", b"", process.stdout))
        sys.stdout.flush()
    return process.returncode == 0


def main() -> int:
    build, *files = (Path(word).resolve() for word in sys.argv[1:])
    if missing := [str(file) for file in files if not file.is_file()]:
        sys.exit(f"no such file: {', '.join(missing)}")
    # The analyser's graphs are large, and quicker to walk on huge pages.
    os.environ.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
    database = read_database(build)
    ways = [database.get(file) or [unlisted(file, build)] for file in files]
    with ThreadPoolExecutor(JOBS) as pool:
        units = [unit for kept in pool.map(distinct, ways) for unit in kept]
        return list(pool.map(is_clean, batches(units))).count(False) > 0


if __name__ == "__main__":
    sys.exit(main())
