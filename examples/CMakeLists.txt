add_executable(prime_cache prime_cache.c)
target_link_libraries(prime_cache PRIVATE warpsight_markers Threads::Threads)

add_executable(embedding_harness embedding/harness.c)
add_executable(embedding_latency embedding/latency.cpp)
foreach(example embedding_harness embedding_latency)
  target_link_libraries(${example} PRIVATE warpsight_markers warpsight_runtime Threads::Threads)
endforeach()

add_subdirectory(irregular)
