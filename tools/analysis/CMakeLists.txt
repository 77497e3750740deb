pkg_check_modules(ANALYSIS REQUIRED IMPORTED_TARGET libdw libelf libunwind-generic libzstd)
find_library(WARPSIGHT_IBERTY iberty REQUIRED)

# Objects, so that whatever the command links after them finds common/ too.
file(GLOB sources CONFIGURE_DEPENDS *.c ${PROJECT_SOURCE_DIR}/coordinator/*.c)
add_library(warpsight_analysis OBJECT ${sources}
  ${PROJECT_SOURCE_DIR}/common/cache_folder.c
  ${PROJECT_SOURCE_DIR}/common/child.c
  ${PROJECT_SOURCE_DIR}/common/error.c
  ${PROJECT_SOURCE_DIR}/common/map.c
  ${PROJECT_SOURCE_DIR}/common/text.c)
target_link_libraries(warpsight_analysis
  PUBLIC PkgConfig::ANALYSIS ${WARPSIGHT_IBERTY} Threads::Threads m)
