foreach(name allocate bound chatter churn costs crowd server throng)
  add_executable(bench_${name} ${name}.c)
  set_target_properties(bench_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(bench_${name} PRIVATE accuracy_harness ${CMAKE_DL_LIBS})
endforeach()

add_executable(bench_kernels kernels.c)
add_executable(bench_simulate simulate.c ../simulator/tracee.c)
target_link_libraries(bench_simulate PRIVATE warpsight_analysis warpsight_simulator PkgConfig::CMOCKA)
target_link_options(bench_kernels PRIVATE -pthread LINKER:-z,now)
foreach(name kernels simulate)
  set_target_properties(bench_${name} PROPERTIES OUTPUT_NAME ${name})
endforeach()

add_executable(bench_engine engine.c ../simulator/scenario.c ../simulator/tracee.c)
set_target_properties(bench_engine PROPERTIES OUTPUT_NAME engine)
target_compile_definitions(bench_engine PRIVATE
  PREFIX="${PROJECT_BINARY_DIR}" GUEST="$<TARGET_FILE:simulator_guest>")
target_link_libraries(bench_engine PRIVATE warpsight_analysis warpsight_fpga PkgConfig::CMOCKA)
