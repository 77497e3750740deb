include(${CMAKE_CURRENT_LIST_DIR}/warpsight-targets.cmake)
