add_executable(random_program generate.c interpret.c)
target_link_libraries(random_program PRIVATE warpsight_markers Threads::Threads)

warpsight_python_test(random test_random.py)
