foreach(name extension installed shell)
  warpsight_python_test(packaging_${name} test_${name}.py)
endforeach()
set_tests_properties(packaging_installed PROPERTIES COST 60)
