pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(SYMBOLS REQUIRED IMPORTED_TARGET libdw libelf libunwind-generic)

set(analysis ${PROJECT_SOURCE_DIR}/tools/analysis)

warpsight_unit_test(symbols_function SOURCES test_function.c)
warpsight_unit_test(symbols_demangle
  SOURCES test_demangle.c ${analysis}/demangle.c LIBRARIES iberty)

file(GLOB space CONFIGURE_DEPENDS
  ${analysis}/space*.c ${analysis}/module*.c ${analysis}/unwind*.c)
add_executable(symbols_probe probe.c tracee.c ${space} ${analysis}/demangle.c)
target_compile_options(symbols_probe PRIVATE -O1 ${sanitizers})
target_link_options(symbols_probe PRIVATE ${sanitizers})
target_link_libraries(symbols_probe PRIVATE
  common_under_test PkgConfig::SYMBOLS PkgConfig::JANSSON iberty ${CMAKE_DL_LIBS})

# The same without sanitizers, for its "time" command.
add_executable(symbols_probe_fast EXCLUDE_FROM_ALL probe.c tracee.c)
target_link_libraries(symbols_probe_fast PRIVATE
  warpsight_analysis PkgConfig::JANSSON ${CMAKE_DL_LIBS})

# These compile the programs in subjects/ themselves, with many compilers, linkers and flags.
foreach(name names stacks entries)
  warpsight_python_test(symbols_${name} test_${name}.py)
endforeach()
