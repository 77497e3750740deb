# It has no C library, so that it can start anywhere with nothing set up.
add_executable(simulator_guest guest.c)
target_compile_options(simulator_guest PRIVATE -O2 -ffreestanding -fno-stack-protector -fno-pie)
target_link_options(simulator_guest PRIVATE -nostdlib -static -no-pie)

get_target_property(sources warpsight_simulator SOURCES)
add_library(simulator_under_test STATIC tracee.c ${sources}
  ${PROJECT_SOURCE_DIR}/common/error.c ${PROJECT_SOURCE_DIR}/common/text.c)
target_compile_options(simulator_under_test PRIVATE
  -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_definitions(simulator_under_test PUBLIC GUEST="$<TARGET_FILE:simulator_guest>")
target_link_libraries(simulator_under_test PUBLIC ${WARPSIGHT_ZYDIS} Threads::Threads)
add_dependencies(simulator_under_test simulator_guest)

foreach(name caches exactness instructions programs)
  warpsight_unit_test(simulator_${name} SOURCES test_${name}.c LIBRARIES simulator_under_test)
endforeach()
