if(SKBUILD)
    set(python_dir .)
else()
    set(GR_PYTHON_DIR "" CACHE STRING
        "Where Python packages go (default: the folder under the prefix that Python searches)")
    # `cmake --install --prefix` and CPack change the prefix after configuration, so whatever
    # depends on it is worked out while installing.
    configure_file(cmake/locate_python_dir.cmake.in locate_python_dir.cmake @ONLY)
    install(SCRIPT ${PROJECT_BINARY_DIR}/locate_python_dir.cmake)
    set(python_dir "\${GLRDS_PYTHON_DIR}")
endif()

set(package_dir ${python_dir}/gnuradio/glrds)
set(leftovers PATTERN __pycache__ EXCLUDE PATTERN .* EXCLUDE PATTERN *.so EXCLUDE)
install(DIRECTORY python/glrds/ DESTINATION ${package_dir} PATTERN bindings EXCLUDE ${leftovers})
install(TARGETS ${GLRDS_EXTENSIONS} LIBRARY DESTINATION ${package_dir})
# `glrds grc` looks here, wherever the package is.
install(DIRECTORY grc examples DESTINATION ${package_dir}/share ${leftovers})

if(SKBUILD)
    # In a conda environment this is GRC's own folder, so nothing needs registering.
    install(DIRECTORY grc/ DESTINATION ${SKBUILD_DATA_DIR}/share/gnuradio/grc/blocks
            FILES_MATCHING PATTERN *.yml)
    return()
endif()

install(PROGRAMS ${PROJECT_BINARY_DIR}/launcher/glrds DESTINATION ${CMAKE_INSTALL_BINDIR})
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks
        FILES_MATCHING PATTERN *.yml)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/glrds ${leftovers})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} ${leftovers})
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})

# The library is static, so neither Python nor a C++ program needs ldconfig.
include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-glrds)
set_target_properties(glrds PROPERTIES OUTPUT_NAME gnuradio-glrds EXPORT_NAME gnuradio-glrds)
install(TARGETS glrds EXPORT glrds ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT glrds NAMESPACE gnuradio:: FILE gnuradio-glrdsConfig.cmake DESTINATION ${config_dir})
write_basic_package_version_file(gnuradio-glrdsConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/gnuradio-glrdsConfigVersion.cmake DESTINATION ${config_dir})

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND}
    -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)
