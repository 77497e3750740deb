pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)

set(modules candidates excerpt ranking recording recording_spelling replay script
  supposition trace usage writer)
list(TRANSFORM modules REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/tools/analysis/\\1.c")
file(GLOB parts CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tools/analysis/draft_*.c
  ${PROJECT_SOURCE_DIR}/tools/analysis/stage_*.c)
add_library(analysis_under_test STATIC play.c ${modules} ${parts})
target_compile_options(analysis_under_test PRIVATE ${sanitizers})
target_link_libraries(analysis_under_test PUBLIC
  common_under_test PkgConfig::ZSTD PkgConfig::CMOCKA Threads::Threads m)

foreach(name replay ranking recording target trace)
  warpsight_unit_test(analysis_${name} SOURCES test_${name}.c LIBRARIES analysis_under_test)
endforeach()
target_compile_definitions(analysis_recording PRIVATE STORED="${CMAKE_CURRENT_SOURCE_DIR}/stored")
