# `cpack` in the build folder makes a .deb.

math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
set(depends
    "gnuradio (>= 3.10)"
    "python3 (>= 3.${Python_VERSION_MINOR})" "python3 (<< 3.${next_minor})"
    python3-numpy python3-scipy python3-matplotlib python3-tqdm python3-threadpoolctl)
if(Python_VERSION VERSION_LESS 3.11)
    list(APPEND depends python3-tomli)
endif()
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-glrds project" CACHE STRING "The .deb's Maintainer field")
set(CPACK_PACKAGE_DESCRIPTION
    "Blocks, a NumPy API and the glrds command for reduced-rank adaptive receivers.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS python3-distributed)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/cmake/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
