cmake_minimum_required(VERSION 3.18)
project(warpsight VERSION 0.1.0 LANGUAGES NONE
  DESCRIPTION "What-if profiler for multithreaded Linux programs")

add_library(warpsight_markers INTERFACE)
add_library(warpsight::warpsight ALIAS warpsight_markers)
target_include_directories(warpsight_markers INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/markers> $<INSTALL_INTERFACE:include>)

# A project that fetches this one gets the headers, and needs none of our dependencies.
if(NOT CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  return()
endif()
enable_language(C ASM)

option(WARPSIGHT_TESTS "Build the tests, examples and benchmarks" OFF)
option(WARPSIGHT_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux" OR NOT CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  message(FATAL_ERROR "Warpsight runs on x86-64 Linux only")
endif()
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${WARPSIGHT_WERROR}>:-Werror>)
include_directories(${PROJECT_SOURCE_DIR})

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)

# The command and the library find each other at ../lib and ../bin, in the build tree as in any
# installation prefix.
set(WARPSIGHT_BIN_DIR ${PROJECT_BINARY_DIR}/bin)
set(WARPSIGHT_LIB_DIR ${PROJECT_BINARY_DIR}/lib)

add_subdirectory(preload)
add_subdirectory(simulator)
add_subdirectory(fpga)
add_subdirectory(tools/analysis)
add_subdirectory(tools/bpf)
add_subdirectory(tools/cli)
include(packaging/packaging.cmake)

if(WARPSIGHT_TESTS)
  enable_language(CXX)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(examples)
endif()
