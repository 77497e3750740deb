add_executable(bpf_subject subject.c)
target_link_libraries(bpf_subject PRIVATE Threads::Threads)
# Lazy binding would run the loader, with registers and faults of its own, inside a scene.
target_link_options(bpf_subject PRIVATE -Wl,-z,now)

warpsight_unit_test(test_kernel_refusal SOURCES test_kernel_refusal.c LIBRARIES warpsight_bpf)
warpsight_unit_test(test_kernel_waits SOURCES test_kernel_waits.c observe.c LIBRARIES warpsight_bpf)
target_compile_definitions(test_kernel_waits PRIVATE SUBJECT="$<TARGET_FILE:bpf_subject>")
add_dependencies(test_kernel_waits bpf_subject)
set_tests_properties(test_kernel_waits PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 60)
