# The test compiles the sources here itself, with many compilers, linkers and flags.
warpsight_python_test(markers test_markers.py)
