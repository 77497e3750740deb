#!/usr/bin/env bash
# Builds every bench into one program, DIRECTORY/benches. CXX names the compiler.
#
#     build.sh DIRECTORY RTL_DIRECTORY
set -euo pipefail

here=$(realpath "$(dirname "${BASH_SOURCE[0]}")")
rtl=$(realpath "$2")
mkdir -p "$1"
cd "$1"
rm -f Vbenches*

{
    echo 'module benches;'
    for bench in "$here"/tb_*.sv; do
        name=$(basename "$bench" .sv)
        echo "  $name $name ();"
    done
    echo 'endmodule'
} >benches.sv
# Unrolling more than the RTL needs, or several units, would multiply the compiler's time.
verilator --cc --main --timing --assert --top-module benches --Mdir . -Wno-lint --x-initial 0 \
    --unroll-count 24 --output-split 0 -y "$rtl" -I"$here" \
    "$rtl/ws_pkg.sv" "$here/bench_pkg.sv" "$here"/tb_*.sv benches.sv
printf '#include "%s"\n' verilated{,_threads,_timing}.cpp Vbenches*.cpp >unit.cpp
include=$(verilator --getenv VERILATOR_ROOT)/include
"${CXX:-c++}" -std=c++20 -O0 -w -pthread -DVL_TIME_CONTEXT -I"$include" -I"$include/vltstd" \
    -o benches unit.cpp
