# Every source file here and in projections/ is a test program. libraries/NAME.c, if there is one,
# becomes a shared library that program NAME links, and plugins/NAME.c one that it can load. The
# driver compiles those in built/ itself. It runs copies, so run paths are relative.
set(CMAKE_BUILD_RPATH_USE_ORIGIN ON)
file(GLOB sources CONFIGURE_DEPENDS *.c *.cpp projections/*.c support/*.c)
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
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/plugins/${name}.c)
    add_library(plugin_${name} MODULE plugins/${name}.c)
    set_target_properties(plugin_${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY plugins)
    target_link_libraries(plugin_${name} PRIVATE warpsight_markers)
    set_target_properties(program_${name} PROPERTIES BUILD_RPATH $ORIGIN/plugins)
    target_link_libraries(program_${name} PRIVATE ${CMAKE_DL_LIBS})
    add_dependencies(program_${name} plugin_${name})
  endif()
endforeach()

warpsight_python_test(programs test_programs.py)
warpsight_python_test(standalone test_standalone.py)
warpsight_python_test(harness test_harness.py)
# The costliest start first. The other tests that have a cost seldom calibrate, so they are the best
# to run beside this one.
set_tests_properties(programs PROPERTIES COST 400 TIMEOUT 1200)
