# A program whose runtime is not installed is left out, so that the demo builds without it. Its
# tests then fail.
add_library(workload SHARED workload.c)
target_link_libraries(workload PRIVATE accuracy_harness)

function(runtimes_program name source)
  add_executable(runtimes_${name} ${source})
  set_target_properties(runtimes_${name} PROPERTIES OUTPUT_NAME ${name} CXX_STANDARD 20)
  target_link_libraries(runtimes_${name} PRIVATE workload Threads::Threads ${ARGN})
endfunction()

# For a program that needs one compiler in particular: the arguments after `source` are its command.
function(runtimes_program_by name source)
  add_custom_command(OUTPUT ${name}
    COMMAND ${ARGN} ${CMAKE_CURRENT_SOURCE_DIR}/${source} -g -o ${name} -L. -lworkload
    DEPENDS ${source} workload.h workload VERBATIM)
  add_custom_target(runtimes_${name} ALL DEPENDS ${name})
endfunction()

runtimes_program(pthreads pthreads.c warpsight_markers)
runtimes_program(cxx20 cxx20.cpp)

pkg_check_modules(TBB QUIET IMPORTED_TARGET tbb)
if(TBB_FOUND)
  runtimes_program(tbb tbb.cpp PkgConfig::TBB)
endif()

set(run_path -Wl,-rpath,${CMAKE_CURRENT_BINARY_DIR})
find_program(WARPSIGHT_GCC gcc)
if(WARPSIGHT_GCC)
  runtimes_program_by(libgomp openmp.c ${WARPSIGHT_GCC} -O2 -fopenmp ${run_path})
endif()

file(GLOB llvm_folders /usr/lib/llvm-*/lib)
find_library(WARPSIGHT_LIBOMP omp PATHS ${llvm_folders})
find_program(WARPSIGHT_CLANG clang)
if(WARPSIGHT_CLANG AND WARPSIGHT_LIBOMP)
  runtimes_program_by(libomp openmp.c ${WARPSIGHT_CLANG} -O2 -fopenmp=libomp ${run_path})
endif()

# The distribution's before one from rustup, so that figures compare between hosts.
find_program(WARPSIGHT_RUSTC rustc HINTS /usr/bin)
if(WARPSIGHT_RUSTC)
  runtimes_program_by(rust rust.rs ${WARPSIGHT_RUSTC} -O --edition=2021 -Clink-arg=${run_path})
endif()

warpsight_python_test(runtimes test_runtimes.py)
