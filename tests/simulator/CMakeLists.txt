# It has no C library, so that it can start anywhere with nothing set up.
add_executable(simulator_guest guest.c)
target_compile_options(simulator_guest PRIVATE -O2 -ffreestanding -fno-stack-protector -fno-pie)
target_link_options(simulator_guest PRIVATE -nostdlib -static -no-pie)

get_target_property(sources warpsight_simulator SOURCES)
add_library(simulator_under_test STATIC scenario.c tracee.c ${sources})
target_compile_options(simulator_under_test PRIVATE
  -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_definitions(simulator_under_test PUBLIC GUEST="$<TARGET_FILE:simulator_guest>")
target_link_libraries(simulator_under_test PUBLIC
  common_under_test ${WARPSIGHT_ZYDIS} PkgConfig::ZSTD Threads::Threads)
add_dependencies(simulator_under_test simulator_guest)

foreach(name caches exactness instructions programs livepoints moments parallel window)
  warpsight_unit_test(simulator_${name} SOURCES test_${name}.c LIBRARIES simulator_under_test)
endforeach()

pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
set(needed tools/sim/estimate.c tools/cli/stats.c tools/report/document.c)
list(TRANSFORM needed PREPEND ${PROJECT_SOURCE_DIR}/)
warpsight_unit_test(simulator_weights SOURCES test_weights.c ${needed} LIBRARIES PkgConfig::JANSSON m)

foreach(name sampled delicate)
  add_executable(simulator_${name} ${name}.c)
  target_compile_options(simulator_${name} PRIVATE -O2 -g)
  target_link_libraries(simulator_${name} PRIVATE warpsight_markers Threads::Threads)
endforeach()
foreach(name sample sim precise work)
  warpsight_python_test(simulator_${name} test_${name}.py)
endforeach()
set_tests_properties(simulator_sim simulator_exactness PROPERTIES COST 30)
