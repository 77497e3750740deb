#!/usr/bin/env bash
# Builds a model of the engine as a shared library.
#
#     build-model.sh LIBRARY RTL_DIRECTORY [--trace] [-GPARAMETER=VALUE]...
#
# Exits 127 if a tool is missing. CXX names the compiler, and WARPSIGHT_RTL_FLAGS its optimisation.
set -euo pipefail

library=$1
rtl=$2
shift 2
here=${BASH_SOURCE[0]%/*}
compiler=${CXX:-c++}
read -ra optimisation <<<"${WARPSIGHT_RTL_FLAGS:--O2}"

for tool in verilator "$compiler"; do
    command -v "$tool" >/dev/null || {
        echo "$tool is not installed" >&2
        exit 127
    }
done

# Beside the library, so that it can be renamed into place.
work=$(mktemp -d "$library.XXXXXX")
trap 'rm -rf "$work"' EXIT
cp "$rtl"/*.sv "$here"/model.{h,cpp} "$work"
(
    cd "$work"
    mv ws_pkg.sv package.sv
    verilator --cc --top-module ws_engine -Wno-fatal -Wno-lint -O3 --assert --x-assign fast \
        --x-initial fast --Mdir . --unroll-count 256 --unroll-stmts 1000000 "$@" package.sv ws_*.sv
    include=$(verilator --getenv VERILATOR_ROOT)/include
    runtime=(verilated.cpp verilated_threads.cpp)
    traces=0
    if [[ " $* " == *" --trace "* ]]; then
        runtime+=(verilated_vcd_c.cpp)
        traces=1
    fi
    printf '#include "%s"\n' "${runtime[@]}" >cold.cpp
    echo '#include "model.cpp"' >hot.cpp
    for file in Vws_engine*.cpp; do
        [[ $file == *__Slow.cpp ]] && unit=cold.cpp || unit=hot.cpp
        echo "#include \"$file\"" >>"$unit"
    done
    compile=("$compiler" -std=c++17 -c -w -fPIC -fvisibility=hidden -fcf-protection=none
        -fno-stack-protector -DVM_TRACE="$traces" -I. -I"$include" -I"$include/vltstd")
    "${compile[@]}" -O0 cold.cpp &
    cold=$!
    status=0
    "${compile[@]}" "${optimisation[@]}" hot.cpp || status=$?
    wait "$cold"
    ((status == 0))
    "$compiler" -shared -pthread -s -o model.so hot.o cold.o
)
mv "$work/model.so" "$library"
