warpsight_unit_test(test_marker_note
  SOURCES test_marker_note.c ${PROJECT_SOURCE_DIR}/common/marker_note.c)
warpsight_unit_test(test_latency SOURCES test_latency.c)
