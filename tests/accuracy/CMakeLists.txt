# Always optimised: the programs' sizes are chosen for optimised code.
add_library(accuracy_harness STATIC harness.c work.c)
target_compile_options(accuracy_harness PUBLIC -O2)
# tests/runtimes links it into a shared library.
set_target_properties(accuracy_harness PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(accuracy_harness PUBLIC warpsight_markers Threads::Threads)

file(GLOB programs CONFIGURE_DEPENDS *.c)
list(FILTER programs EXCLUDE REGEX "/(harness|work)\\.c$")
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(accuracy_${name} ${source})
  set_target_properties(accuracy_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(accuracy_${name} PRIVATE accuracy_harness)

  # Even unwarped markers would tell a recording where each region starts and ends. Without its
  # closing marker a region's function could end in a jump, and be missing from every stack.
  add_executable(unmarked_${name} ${source})
  set_target_properties(unmarked_${name} PROPERTIES
    OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY unmarked)
  target_compile_options(unmarked_${name} PRIVATE -g -DWARP_DISABLE -fno-optimize-sibling-calls)
  target_link_libraries(unmarked_${name} PRIVATE accuracy_harness)
endforeach()

warpsight_python_test(accuracy_answers test_answers.py)
