add_executable(prime_cache prime_cache.c)
target_link_libraries(prime_cache PRIVATE warpsight_markers Threads::Threads)
