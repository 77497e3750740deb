file(GLOB coordinator ${PROJECT_SOURCE_DIR}/coordinator/*.c)
foreach(name cores heap lock region sampled schedule timeline)
  warpsight_unit_test(coordinator_${name} SOURCES test_${name}.c ${coordinator})
endforeach()
