"""Synthesises the engine with Yosys for Xilinx's 7 series, and reports what it takes.

It fails on a latch, on a large array outside block RAM, and beyond the budget. Multipliers are made
of LUTs, so that the resource units leave nothing out.
"""

import argparse
import ctypes.util
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

RTL = Path(__file__).resolve().parent.parent / "rtl"

# Section 4.7.6 and table 4.4 of Angepat's dissertation.
CELLS_IN_A_UNIT = 280
BUDGET = 819

# The rest have a row for each core or each place in a queue, and are read without a clock.
LARGE_ARRAYS = re.compile(
    r"(l1i|l1d|llc)\.rows|(ingress\.entries|dirt)\.cells|busy_until|counters|targets"
)
LUTS_OF = {"RAM32M": 4, "RAM64M": 4, "RAM32X1D": 2, "RAM64X1D": 2, "RAM128X1D": 4, "INV": 1}
LUTS_OF |= {"RAM32X1S": 1, "RAM64X1S": 1, "RAM128X1S": 2, "RAM256X1S": 4}
LUTS_OF |= {"SRL16E": 1, "SRLC32E": 1} | {f"LUT{inputs}": 1 for inputs in range(1, 7)}
BLOCKS_OF = {"RAMB18E1": 1, "RAMB36E1": 2}
FLIP_FLOPS = {"FDRE", "FDSE", "FDCE", "FDPE"}
LATCHES = {"LDCE", "LDPE"}
# These come with a slice, whether or not they are used.
FREE = {"CARRY4", "MUXF7", "MUXF8", "BUFG"}


def sources() -> list[Path]:
    return sorted(RTL.glob("*.sv"), key=lambda path: (path.stem != "ws_pkg", path))


def yosys(parameters: list[str], commands: list[str], folder: Path) -> str:
    """Reads the design, runs the commands in the folder, and returns the log."""
    changes = "".join(f" -chparam {item.replace('=', ' ')}" for item in parameters)
    script = [f'read_verilog -defer -sv "{path}"' for path in sources()]
    script += [f"hierarchy -check -top ws_engine{changes}", "proc", "chformal -remove", "flatten"]
    (folder / "script.ys").write_text("\n".join(script + commands) + "\n")
    # Its own mapping of block RAMs gives thousands of these.
    quiet = ["-q", "-w", r"Resizing cell port .*\.[A-Z]+ from", "-w", "has no timing arcs"]
    # It takes a fifth less time with this allocator than with glibc's.
    allocator = ctypes.util.find_library("tcmalloc_minimal")
    variables = ({"LD_PRELOAD": allocator} if allocator else {}) | dict(os.environ)
    command = ["yosys", *quiet, "-l", "log", "script.ys"]
    if subprocess.run(command, cwd=folder, env=variables).returncode:
        sys.exit("Yosys failed")
    return (folder / "log").read_text()


def resources(cells: dict[str, int]) -> dict[str, float]:
    unknown = cells.keys() - LUTS_OF.keys() - BLOCKS_OF.keys() - FLIP_FLOPS - LATCHES - FREE
    if unknown:
        sys.exit(f"synthesis left cells whose cost is not known: {', '.join(sorted(unknown))}")
    luts = sum(count * LUTS_OF.get(kind, 0) for kind, count in cells.items())
    flip_flops = sum(cells.get(kind, 0) for kind in FLIP_FLOPS)
    blocks = sum(count * BLOCKS_OF.get(kind, 0) for kind, count in cells.items())
    return {
        "LUTs": luts,
        "flip-flops": flip_flops,
        "18-kbit block RAMs": blocks,
        "latches": sum(cells.get(kind, 0) for kind in LATCHES),
        "resource units": round((luts + flip_flops) / CELLS_IN_A_UNIT + blocks, 1),
    }


def placements(log: str) -> dict[str, str]:
    """By array, what it was made of."""
    found = re.findall(r"^mapping memory ws_engine\.(\S+) via \$__XILINX_(BLOCK|LUT)RAM", log, re.M)
    places = {name: f"{kind.lower()} RAM".replace("lut", "LUT") for name, kind in found}
    loose = re.findall(r"^Mapping memory \\(\S+) in module", log, re.M)
    return places | dict.fromkeys(loose, "flip-flops")


def faults(figures: dict[str, float], places: dict[str, str]) -> list[str]:
    large = {name: place for name, place in places.items() if LARGE_ARRAYS.search(name)}
    found = [f"{name} is in {place}" for name, place in large.items() if place != "block RAM"]
    if len(large) != 8:
        found.append(f"expected 8 large arrays, and found {sorted(large)}")
    if figures["latches"]:
        found.append("there are latches")
    if figures["resource units"] > BUDGET:
        found.append(f"that is more than {BUDGET} resource units")
    return found


def parameter(text: str) -> str:
    if not re.fullmatch(r"[A-Z0-9_]+=[0-9]+", text):
        raise argparse.ArgumentTypeError(f"expected NAME=NUMBER, such as CORES=16, not {text!r}")
    return text


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev synth", description=__doc__)
    parser.add_argument("parameters", nargs="*", type=parameter, help="of ws_engine")
    parser.add_argument(
        "--netlist", type=Path, metavar="FILE", help="write the design as Yosys has read it"
    )
    arguments = parser.parse_args()
    commands = ["opt_expr -mux_bool -undriven", "opt_clean -purge", "opt -fast"]
    if arguments.netlist:
        commands.append(f'write_verilog -noattr "{arguments.netlist.resolve()}"')
    commands += [
        "synth_xilinx -family xc7 -top ws_engine -flatten -nodsp -noiopad",
        "check -assert",
        "tee -q -o cells.json stat -json",
        "read_verilog -lib -specify -overwrite +/xilinx/cells_sim.v",
        "sta",
    ]
    with tempfile.TemporaryDirectory() as name:
        log = yosys(arguments.parameters, commands, Path(name))
        cells = json.loads((Path(name) / "cells.json").read_text())["design"]["num_cells_by_type"]
    places = placements(log)
    figures = resources(cells)
    longest_ps = int(re.findall(r"Latest arrival time in 'ws_engine' is (\d+)", log)[0])
    figures["longest path in ns, without wires"] = round(longest_ps / 1000, 1)
    for place in sorted(set(places.values())):
        print(f"in {place}: {', '.join(sorted(name for name in places if places[name] == place))}")
    for label, figure in figures.items():
        print(f"{label:34} {figure:>8,}")
    sys.exit("; ".join(faults(figures, places)) or 0)


if __name__ == "__main__":
    main()
