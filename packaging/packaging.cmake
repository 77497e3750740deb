# What is installed beside the command and the runtime, and how CPack wraps it all. Nothing that is
# installed names its prefix, so a tarball works wherever it is unpacked.
include(CMakePackageConfigHelpers)
set(here ${CMAKE_CURRENT_LIST_DIR})
set(made ${PROJECT_BINARY_DIR}/packaging)

install(FILES markers/warpsight.h markers/warpsight_embed.h DESTINATION include)
set_target_properties(warpsight_markers PROPERTIES EXPORT_NAME warpsight)
install(TARGETS warpsight_markers EXPORT warpsight)
install(EXPORT warpsight NAMESPACE warpsight:: FILE warpsight-targets.cmake
  DESTINATION lib/cmake/warpsight)
write_basic_package_version_file(${made}/warpsight-config-version.cmake
  COMPATIBILITY AnyNewerVersion)
install(FILES ${here}/warpsight-config.cmake ${made}/warpsight-config-version.cmake
  DESTINATION lib/cmake/warpsight)

foreach(name warpsight.pc warpsight-embed.pc warpsight.1)
  configure_file(${here}/${name}.in ${made}/${name} @ONLY)
endforeach()
install(FILES ${made}/warpsight.pc ${made}/warpsight-embed.pc DESTINATION lib/pkgconfig)
install(FILES ${made}/warpsight.1 DESTINATION share/man/man1)
install(FILES ${here}/completion.bash DESTINATION share/bash-completion/completions RENAME warpsight)
install(FILES tools/editors/neovim/warpsight.lua DESTINATION share/warpsight)
install(FILES LICENSE DESTINATION share/doc/warpsight RENAME copyright)
install(FILES README.md DESTINATION share/doc/warpsight)
install(DIRECTORY docs DESTINATION share/doc/warpsight)
install(FILES examples/prime_cache.c examples/prime_cache.ini
  DESTINATION share/doc/warpsight/examples)
# The demangler is linked statically.
install(FILES /usr/share/doc/libiberty-dev/copyright DESTINATION share/doc/warpsight
  RENAME copyright.libiberty OPTIONAL)

set(CPACK_GENERATOR DEB TGZ)
set(CPACK_PACKAGE_FILE_NAME warpsight-${PROJECT_VERSION}-linux-x86_64)
set(CPACK_PACKAGE_CONTACT "The Warpsight project")
set(CPACK_PACKAGE_DESCRIPTION "Tells how much faster a program would get from an optimisation
before anyone writes it: a function twice as fast, a lock sharded,
or more cores.")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)
