# The programs in ordinary/ are built as users build theirs, whatever the build type. The tests
# compile those in variants/ and instrumented/ themselves, each in several ways.
file(GLOB sources CONFIGURE_DEPENDS ordinary/*.c ordinary/*.cpp)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(profile_${name} ${source})
  set_target_properties(profile_${name} PROPERTIES OUTPUT_NAME ${name} CXX_STANDARD 17)
  target_compile_options(profile_${name} PRIVATE -O2 -g)
  target_link_libraries(profile_${name} PRIVATE warpsight_markers Threads::Threads)
endforeach()

file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} test_*.py)
foreach(script ${scripts})
  string(REGEX REPLACE "^test_(.*)\\.py$" "profile_\\1" name ${script})
  warpsight_python_test(${name} ${script})
endforeach()
