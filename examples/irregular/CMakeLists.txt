# Not an archive, so that every application has every region and takes every specification.
add_library(irregular OBJECT
  bag.c heap.c loop.c mesh.c mesh_check.c options.c pages.c scratch.c team.c throw.c worklist.c)
# Always optimised, as the sizes are chosen for that. A throw steps by frame pointers.
target_compile_options(irregular PUBLIC -O2 -g -fno-omit-frame-pointer)
target_link_libraries(irregular PUBLIC warpsight_markers Threads::Threads m)

foreach(name dmr dt sssp kmeans)
  add_executable(irregular_${name} main.c ${name}.c)
  set_target_properties(irregular_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(irregular_${name} PRIVATE irregular)
endforeach()
