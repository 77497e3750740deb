# warpsight_bpf implements kernel_waits.h. Whoever links it supplies common/error.c.
option(WARPSIGHT_BPF "See waits inside the kernel, if clang and libbpf are found" ON)

if(WARPSIGHT_BPF)
  pkg_check_modules(LIBBPF IMPORTED_TARGET libbpf>=1.0)
  find_program(WARPSIGHT_CLANG clang)
endif()
set(clang_targets "")
if(WARPSIGHT_BPF AND LIBBPF_FOUND AND WARPSIGHT_CLANG)
  execute_process(COMMAND ${WARPSIGHT_CLANG} --print-targets
    OUTPUT_VARIABLE clang_targets ERROR_QUIET)
endif()
if(NOT clang_targets MATCHES "bpfel")
  message(STATUS "Building without BPF support, which needs clang and libbpf 1.0 or later")
  add_library(warpsight_bpf STATIC unsupported.c)
  return()
endif()

set(object ${CMAKE_CURRENT_BINARY_DIR}/waits.bpf.o)
list(TRANSFORM LIBBPF_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE libbpf_includes)
# -g makes the BTF that CO-RE needs. <asm/types.h> is among the host's headers, where a compiler
# for another target does not look.
add_custom_command(OUTPUT ${object}
  COMMAND ${WARPSIGHT_CLANG} --target=bpfel -std=gnu11 -ffreestanding -O2 -g -Wall -Wextra -Wshadow
    "$<$<BOOL:${WARPSIGHT_WERROR}>:-Werror>" -fdebug-prefix-map=${PROJECT_SOURCE_DIR}=.
    -I${PROJECT_SOURCE_DIR} ${libbpf_includes} -idirafter /usr/include/${CMAKE_LIBRARY_ARCHITECTURE}
    -c ${CMAKE_CURRENT_SOURCE_DIR}/kernel/waits.bpf.c -o ${object}
  DEPENDS kernel/waits.bpf.c kernel/types.h protocol.h
    ${PROJECT_SOURCE_DIR}/common/snapshot.h ${PROJECT_SOURCE_DIR}/common/thread_layout.h
  COMMAND_EXPAND_LISTS VERBATIM)
set_source_files_properties(object.S PROPERTIES
  OBJECT_DEPENDS ${object} COMPILE_DEFINITIONS OBJECT_PATH="${object}")

add_library(warpsight_bpf STATIC kernel_waits.c loader.c object.S stacks.c)
target_link_libraries(warpsight_bpf PRIVATE PkgConfig::LIBBPF)
target_compile_definitions(warpsight_bpf INTERFACE WARPSIGHT_HAS_BPF)
