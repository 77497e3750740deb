find_library(WARPSIGHT_ZYDIS Zydis REQUIRED)
pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET GLOBAL libzstd)

# Whoever links it supplies common/ and coordinator/.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c *.S)
add_library(warpsight_simulator STATIC ${sources})
target_link_libraries(warpsight_simulator PUBLIC ${WARPSIGHT_ZYDIS} PkgConfig::ZSTD Threads::Threads)
