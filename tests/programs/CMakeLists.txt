# Every source file here and in projections/ is a test program. libraries/NAME.c, if there is one,
# becomes a shared library that program NAME links.
file(GLOB sources CONFIGURE_DEPENDS *.c *.cpp projections/*.c)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(program_${name} ${source})
  set_target_properties(program_${name} PROPERTIES OUTPUT_NAME ${name} CXX_STANDARD 20)
  target_link_libraries(program_${name} PRIVATE warpsight_markers Threads::Threads)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/libraries/${name}.c)
    add_library(library_${name} SHARED libraries/${name}.c)
    target_link_libraries(library_${name} PRIVATE warpsight_markers Threads::Threads)
    target_link_libraries(program_${name} PRIVATE library_${name})
  endif()
endforeach()

warpsight_python_test(programs test_programs.py)
warpsight_python_test(standalone test_standalone.py)
warpsight_python_test(harness test_harness.py)
