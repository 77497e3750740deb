set(irregular ${PROJECT_SOURCE_DIR}/examples/irregular)

foreach(name dmr dt sssp kmeans)
  add_executable(study_forgetful_${name} forgetful.c ${irregular}/main.c ${irregular}/${name}.c)
  set_target_properties(study_forgetful_${name} PROPERTIES OUTPUT_NAME forgetful_${name})
  target_link_libraries(study_forgetful_${name} PRIVATE irregular)
  target_link_options(study_forgetful_${name} PRIVATE LINKER:--wrap=loop_run)
endforeach()

warpsight_unit_test(study_mesh_check SOURCES test_mesh_check.c LIBRARIES irregular)
warpsight_unit_test(study_conflicts SOURCES test_conflicts.c LIBRARIES irregular)
warpsight_python_test(study_applications test_applications.py)
warpsight_python_test(study_figures test_figures.py)
