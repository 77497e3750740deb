pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)

# The unit tests of tests/cli and tests/lsp use it too.
set(modules tools/report/document tools/report/findings tools/report/findings_simulated
  tools/report/source_text tools/report/sources
  tools/report/stamps tools/report/table tools/report/uri tools/report/verdict
  tools/lsp/buffers tools/lsp/marking tools/lsp/rpc tools/lsp/statements)
list(TRANSFORM modules REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/\\1.c")
add_library(views_under_test STATIC ${modules})
target_compile_options(views_under_test PRIVATE ${sanitizers})
target_link_libraries(views_under_test PUBLIC common_under_test PkgConfig::JANSSON m)

foreach(name findings sources)
  warpsight_unit_test(report_${name} SOURCES test_${name}.c LIBRARIES views_under_test)
endforeach()
foreach(name exports page terminal)
  warpsight_python_test(report_${name} test_${name}.py)
endforeach()
