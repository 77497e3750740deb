file(GLOB sources CONFIGURE_DEPENDS *.c ../runtime/*.c ../runtime/*.S ../coordinator/*.c)
add_library(warpsight_runtime SHARED ${sources} ../common/marker_note.c)
set_target_properties(warpsight_runtime PROPERTIES
  OUTPUT_NAME warpsight
  EXPORT_NAME embed
  LIBRARY_OUTPUT_DIRECTORY ${WARPSIGHT_LIB_DIR}
  C_VISIBILITY_PRESET hidden
  LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/versions.map)

# Vector registers are live under a marker. Cancellation and C++ exceptions unwind through wrappers.
# Fortified headers would define some of the functions that we do. No loop may become a call to libc.
target_compile_options(warpsight_runtime PRIVATE $<$<COMPILE_LANGUAGE:C>:
  -O2 -mgeneral-regs-only -fasynchronous-unwind-tables -U_FORTIFY_SOURCE -fno-builtin>)

# Bound at load, since lazy binding in a signal handler or under a marker is not safe. One wrapper
# that calls another must reach ours, whatever else the program defines.
target_link_options(warpsight_runtime PRIVATE -static-libgcc
  LINKER:-z,now LINKER:-z,defs LINKER:-z,nodelete LINKER:-Bsymbolic-functions
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/versions.map)

target_include_directories(warpsight_runtime INTERFACE $<INSTALL_INTERFACE:include>)
install(TARGETS warpsight_runtime EXPORT warpsight LIBRARY DESTINATION lib)

# All that `warpsight sample` puts into a program.
add_library(warpsight_sampled SHARED sampled/cores.c sampled/regions.c
  ../runtime/sites.c ../common/marker_note.c)
set_target_properties(warpsight_sampled PROPERTIES
  OUTPUT_NAME warpsight-sampled
  LIBRARY_OUTPUT_DIRECTORY ${WARPSIGHT_LIB_DIR}
  C_VISIBILITY_PRESET hidden)
target_link_options(warpsight_sampled PRIVATE
  LINKER:-z,now LINKER:-z,defs LINKER:-z,nodelete LINKER:-Bsymbolic-functions)
install(TARGETS warpsight_sampled LIBRARY DESTINATION lib)
