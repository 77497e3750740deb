if(NOT WARPSIGHT_VERILATOR)
  return()
endif()

set(rtl_directory ${PROJECT_SOURCE_DIR}/fpga/rtl)
file(GLOB rtl CONFIGURE_DEPENDS ${rtl_directory}/*.sv)
file(GLOB sources CONFIGURE_DEPENDS *.sv *.svh)
set(program ${CMAKE_CURRENT_BINARY_DIR}/model/benches)
add_custom_command(OUTPUT ${program} DEPENDS ${rtl} ${sources} build.sh VERBATIM
  COMMAND ${CMAKE_COMMAND} -E env CXX=${CMAKE_CXX_COMPILER}
    bash ${CMAKE_CURRENT_SOURCE_DIR}/build.sh ${CMAKE_CURRENT_BINARY_DIR}/model ${rtl_directory})
add_custom_target(warpsight_rtl_benches ALL DEPENDS ${program})

# The tests come from the modules and not from the benches, so one that has no bench fails.
list(FILTER rtl EXCLUDE REGEX "_pkg\\.sv$")
foreach(file ${rtl})
  get_filename_component(module ${file} NAME_WE)
  add_test(NAME fpga_bench_${module} COMMAND ${program} +bench=${module})
  set_tests_properties(fpga_bench_${module} PROPERTIES TIMEOUT 60
    PASS_REGULAR_EXPRESSION "PASSED [0-9]+ checks" FAIL_REGULAR_EXPRESSION "%Error")
endforeach()

# An assertion aborts, which CTest would count as a failure whatever was printed.
add_test(NAME fpga_bench_assertions
  COMMAND sh -c "ulimit -c 0; ! \"$0\" +bench=ws_fifo +underflow" ${program})
set_tests_properties(fpga_bench_assertions PROPERTIES TIMEOUT 60
  PASS_REGULAR_EXPRESSION "[ /]ws_fifo\\.sv:[0-9]+: Assertion failed"
  FAIL_REGULAR_EXPRESSION "PASSED")
