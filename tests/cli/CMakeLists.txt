pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)

function(cli_unit_test name)
  list(TRANSFORM ARGN REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/tools/cli/\\1.c" OUTPUT_VARIABLE modules)
  warpsight_unit_test(cli_${name}
    SOURCES test_${name}.c ${modules}
            ${PROJECT_SOURCE_DIR}/common/error.c ${PROJECT_SOURCE_DIR}/common/text.c
    LIBRARIES PkgConfig::JANSSON m)
  target_compile_definitions(cli_${name} PRIVATE
    SPECS="${CMAKE_CURRENT_SOURCE_DIR}/specs" WARPSIGHT_VERSION="${PROJECT_VERSION}")
endfunction()

set(warp_modules warps effect_text number ../analysis/target ../analysis/function)
cli_unit_test(text)
cli_unit_test(stats stats)
cli_unit_test(warps ${warp_modules})
cli_unit_test(spec spec ini ${warp_modules})
cli_unit_test(experiment experiment execution ending openmp region_names result stats warnings
  window work ../report/document ../report/source_text ../report/stamps ../../common/map
  ../../coordinator/region ../../coordinator/sampled
  ${warp_modules})

add_library(cli_subject_library SHARED subject_library.c)
target_link_libraries(cli_subject_library PRIVATE warpsight_markers)
add_executable(cli_subject subject.c)
target_link_libraries(cli_subject PRIVATE warpsight_markers cli_subject_library)
add_executable(cli_server server.c)
target_link_libraries(cli_server PRIVATE warpsight_markers)

foreach(name run refusals process report serve window fail_open)
  warpsight_python_test(cli_${name} test_${name}.py)
endforeach()
