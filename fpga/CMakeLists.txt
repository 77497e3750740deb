# Whoever links it supplies common/.
file(GLOB sources CONFIGURE_DEPENDS host/*.c)
add_library(warpsight_fpga STATIC ${sources})
target_link_libraries(warpsight_fpga PUBLIC warpsight_simulator ${CMAKE_DL_LIBS})

# What other models are built from, in the build tree as in an installation.
file(GLOB rtl CONFIGURE_DEPENDS rtl/*.sv)
set(glue host/build-model.sh host/model.cpp host/model.h)
file(COPY ${glue} DESTINATION ${PROJECT_BINARY_DIR}/share/warpsight/fpga/host)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${glue})
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/rtl ${PROJECT_BINARY_DIR}/share/warpsight/fpga/rtl
  SYMBOLIC)
install(FILES ${glue} DESTINATION share/warpsight/fpga/host)
install(FILES ${rtl} DESTINATION share/warpsight/fpga/rtl)

find_program(WARPSIGHT_VERILATOR verilator)
if(NOT WARPSIGHT_VERILATOR)
  message(WARNING "Without Verilator, --timing rtl will have to build its models when it is used")
  return()
endif()

# host/models.c looks for these by name.
function(warpsight_model name)
  set(library ${WARPSIGHT_LIB_DIR}/warpsight/rtl-${name}.so)
  list(TRANSFORM ARGN PREPEND -G)
  add_custom_command(OUTPUT ${library} DEPENDS ${rtl} ${glue} VERBATIM
    COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/host/build-model.sh ${library}
      ${CMAKE_CURRENT_SOURCE_DIR}/rtl ${ARGN})
  add_custom_target(warpsight_rtl_${name} ALL DEPENDS ${library})
  install(FILES ${library} DESTINATION lib/warpsight)
endfunction()

file(MAKE_DIRECTORY ${WARPSIGHT_LIB_DIR}/warpsight)
# The design that is synthesised.
warpsight_model(atom)
# For `host`, whose caches are not known until it is used, and for more cores.
warpsight_model(wide CORES=256 FLEXIBLE=1 L1I_SET_BITS=9 L1I_WAYS=16 L1D_SET_BITS=8 L1D_WAYS=16
  LLC_SET_BITS=19 LLC_WAYS=32)
# Each has Verilator's runtime in it.
install(FILES /usr/share/doc/verilator/copyright DESTINATION share/doc/warpsight
  RENAME copyright.verilator OPTIONAL)
