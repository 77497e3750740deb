pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
# The system's Python is the one that sees Debian's packages.
find_program(WARPSIGHT_PYTHON python3 HINTS /usr/bin REQUIRED)

set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)

# What many unit tests need, compiled once.
file(GLOB sources CONFIGURE_DEPENDS ../common/*.c ../coordinator/*.c)
add_library(common_under_test STATIC ${sources} ../tools/analysis/function.c
  ../tools/analysis/target.c)
target_compile_options(common_under_test PRIVATE ${sanitizers} -UNDEBUG)

# A cmocka test, built together with the sources that it tests, under ASan and UBSan.
function(warpsight_unit_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_compile_options(${name} PRIVATE ${sanitizers} -UNDEBUG)
  target_link_options(${name} PRIVATE ${sanitizers})
  target_link_libraries(${name} PRIVATE PkgConfig::CMOCKA ${arg_LIBRARIES} common_under_test)
  add_test(NAME ${name} COMMAND ${name})
endfunction()

# A Python unittest file. WARPSIGHT_BUILD tells it where the build tree is.
function(warpsight_python_test name script)
  add_test(NAME ${name} COMMAND ${WARPSIGHT_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/${script})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 ENVIRONMENT
    "WARPSIGHT_BUILD=${PROJECT_BINARY_DIR};PYTHONPATH=${PROJECT_SOURCE_DIR}/tests")
  set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT XDG_CACHE_HOME=${PROJECT_BINARY_DIR}/cache)
endfunction()

file(GLOB folders CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list_file ${folders})
  get_filename_component(folder ${list_file} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
