# Embeds the report's page and Chart.js in `target`, so that the command needs no file beside it.
find_file(WARPSIGHT_CHART_JS NAMES chart.umd.min.js chart.min.js
  PATHS /usr/share/javascript/chart.js DOC "Chart.js 3, as one minified script")
find_file(WARPSIGHT_CHART_LICENCE NAMES copyright
  PATHS /usr/share/doc/libjs-chart.js NO_DEFAULT_PATH DOC "The licence of that script")

function(warpsight_embed_report target)
  set(folder ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/page)
  set(page ${folder}/page.html)
  set(style ${folder}/page.css)
  # One script, in which only the last file runs anything.
  file(GLOB script CONFIGURE_DEPENDS ${folder}/*.js)
  list(REMOVE_ITEM script ${folder}/main.js)
  list(PREPEND script ${folder}/dom.js)
  list(APPEND script ${folder}/main.js)
  list(REMOVE_DUPLICATES script)
  if(WARPSIGHT_CHART_JS AND WARPSIGHT_CHART_LICENCE)
    set(charts ${WARPSIGHT_CHART_JS})
    set(charts_licence ${WARPSIGHT_CHART_LICENCE})
    install(FILES ${charts_licence} DESTINATION share/doc/warpsight RENAME copyright.chart.js)
  else()
    message(WARNING "Chart.js was not found, so HTML reports will show tables in place of curves. "
      "Install libjs-chart.js, or set WARPSIGHT_CHART_JS and WARPSIGHT_CHART_LICENCE.")
  endif()

  set(code "    .section .note.GNU-stack, \"\", @progbits\n    .section .rodata\n")
  foreach(name page style script charts charts_licence)
    string(APPEND code "    .globl html_${name}\nhtml_${name}:\n")
    foreach(path ${${name}})
      string(APPEND code "    .incbin \"${path}\"\n")
      list(APPEND paths ${path})
    endforeach()
    string(APPEND code "    .byte 0\n")
  endforeach()
  set(source ${CMAKE_CURRENT_BINARY_DIR}/html_assets.S)
  file(CONFIGURE OUTPUT ${source} CONTENT "@code@" @ONLY)
  set_source_files_properties(${source} PROPERTIES OBJECT_DEPENDS "${paths}")
  target_sources(${target} PRIVATE ${source})
endfunction()
