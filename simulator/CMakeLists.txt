find_library(WARPSIGHT_ZYDIS Zydis REQUIRED)

# Whoever links it supplies common/error.c.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c *.S)
add_library(warpsight_simulator STATIC ${sources})
target_link_libraries(warpsight_simulator PUBLIC ${WARPSIGHT_ZYDIS} Threads::Threads)
