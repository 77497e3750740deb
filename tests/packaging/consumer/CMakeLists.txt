# A user's project. With URL it fetches Warpsight, and otherwise it finds an installed one.
cmake_minimum_required(VERSION 3.18)
project(consumer C)

if(URL)
  include(FetchContent)
  FetchContent_Declare(warpsight GIT_REPOSITORY ${URL} GIT_TAG main)
  FetchContent_MakeAvailable(warpsight)
else()
  find_package(Warpsight 0.1 REQUIRED)
  add_executable(harness ${EXAMPLES}/embedding/harness.c)
  target_link_libraries(harness PRIVATE warpsight::embed pthread)
endif()
if(CMAKE_BUILD_TYPE)
  message(FATAL_ERROR "Warpsight set our build type")
endif()

add_executable(app ${EXAMPLES}/prime_cache.c)
target_link_libraries(app PRIVATE warpsight::warpsight pthread)
