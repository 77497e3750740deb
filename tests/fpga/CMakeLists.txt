if(NOT WARPSIGHT_VERILATOR)
  message(FATAL_ERROR "The tests need Verilator")
endif()

get_target_property(sources warpsight_fpga SOURCES)
add_library(fpga_under_test STATIC babble.c rig.c ${sources})
target_compile_options(fpga_under_test PRIVATE
  -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_definitions(fpga_under_test PRIVATE PREFIX="${PROJECT_BINARY_DIR}")
target_link_libraries(fpga_under_test PUBLIC simulator_under_test ${CMAKE_DL_LIBS})
add_dependencies(fpga_under_test warpsight_rtl_atom warpsight_rtl_wide)

foreach(name link lockstep traces)
  warpsight_unit_test(fpga_${name} SOURCES test_${name}.c LIBRARIES fpga_under_test)
endforeach()
foreach(name commands models synthesis)
  warpsight_python_test(fpga_${name} test_${name}.py)
endforeach()

set_tests_properties(fpga_synthesis PROPERTIES COST 150)
set_tests_properties(fpga_lockstep fpga_models fpga_commands PROPERTIES COST 30)

add_subdirectory(benches)
