pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)

file(GLOB sources CONFIGURE_DEPENDS *.c ../lsp/*.c ../report/*.c ../sim/*.c)
add_executable(warpsight_cli ${sources}
  ${PROJECT_SOURCE_DIR}/common/marker_note.c
  # Calibration times the very timer that the runtime uses.
  ${PROJECT_SOURCE_DIR}/runtime/sys.c
  ${PROJECT_SOURCE_DIR}/runtime/ticker.c)
set_target_properties(warpsight_cli PROPERTIES
  OUTPUT_NAME warpsight RUNTIME_OUTPUT_DIRECTORY ${WARPSIGHT_BIN_DIR})
target_compile_definitions(warpsight_cli PRIVATE WARPSIGHT_VERSION="${PROJECT_VERSION}")
target_link_libraries(warpsight_cli PRIVATE
  PkgConfig::JANSSON warpsight_analysis warpsight_bpf warpsight_fpga)
include(../report/assets.cmake)
warpsight_embed_report(warpsight_cli)
install(TARGETS warpsight_cli DESTINATION bin)
