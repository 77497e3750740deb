set(modules effect_text ending execution experiment ini number openmp region_names result spec stats
  warnings warps window work)
list(TRANSFORM modules REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/tools/cli/\\1.c")
add_library(cli_under_test STATIC ${modules})
target_compile_options(cli_under_test PRIVATE ${sanitizers} -UNDEBUG)
target_compile_definitions(cli_under_test PUBLIC WARPSIGHT_VERSION="${PROJECT_VERSION}")
target_link_libraries(cli_under_test PUBLIC views_under_test)

foreach(name text stats warps spec experiment)
  warpsight_unit_test(cli_${name} SOURCES test_${name}.c LIBRARIES cli_under_test)
  target_compile_definitions(cli_${name} PRIVATE SPECS="${CMAKE_CURRENT_SOURCE_DIR}/specs")
endforeach()

add_library(cli_subject_library SHARED subject_library.c)
target_link_libraries(cli_subject_library PRIVATE warpsight_markers)
add_executable(cli_subject subject.c)
target_link_libraries(cli_subject PRIVATE warpsight_markers cli_subject_library)
add_executable(cli_server server.c)
target_link_libraries(cli_server PRIVATE warpsight_markers)

foreach(name run refusals process report serve window fail_open)
  warpsight_python_test(cli_${name} test_${name}.py)
endforeach()
