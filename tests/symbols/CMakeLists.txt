pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(SYMBOLS REQUIRED IMPORTED_TARGET libdw libelf libunwind-generic)

set(analysis ${PROJECT_SOURCE_DIR}/tools/analysis)
set(common ${PROJECT_SOURCE_DIR}/common/error.c ${PROJECT_SOURCE_DIR}/common/text.c)

warpsight_unit_test(symbols_function SOURCES test_function.c ${analysis}/function.c ${common})
warpsight_unit_test(symbols_demangle
  SOURCES test_demangle.c ${analysis}/demangle.c ${common} LIBRARIES iberty)

file(GLOB space CONFIGURE_DEPENDS
  ${analysis}/space*.c ${analysis}/module*.c ${analysis}/unwind*.c)
function(symbols_probe name)
  add_executable(${name} ${ARGN} probe.c tracee.c
    ${space} ${analysis}/function.c ${analysis}/demangle.c ${common}
    ${PROJECT_SOURCE_DIR}/common/map.c)
  target_link_libraries(${name} PRIVATE
    PkgConfig::SYMBOLS PkgConfig::JANSSON iberty ${CMAKE_DL_LIBS})
endfunction()

symbols_probe(symbols_probe)
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_options(symbols_probe PRIVATE -O1 ${sanitizers})
target_link_options(symbols_probe PRIVATE ${sanitizers})

# The same without sanitizers, for its "time" command.
symbols_probe(symbols_probe_fast EXCLUDE_FROM_ALL)

# These compile the programs in subjects/ themselves, with many compilers, linkers and flags.
foreach(name names stacks entries)
  warpsight_python_test(symbols_${name} test_${name}.py)
endforeach()
