foreach(name cores heap lock region sampled schedule timeline)
  warpsight_unit_test(coordinator_${name} SOURCES test_${name}.c)
endforeach()
