# GNU Radio's bindings belong to one interpreter, which is often not the first python3 on the path.
if(NOT Python_EXECUTABLE)
    string(REPLACE ":" ";" folders "$ENV{PATH}")
    foreach(folder IN LISTS folders ITEMS /usr/bin)
        execute_process(COMMAND ${folder}/python3 -c "import gnuradio.gr"
                        RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
        if(NOT failed)
            set(Python_EXECUTABLE ${folder}/python3 CACHE FILEPATH "The Python to build for")
            break()
        endif()
    endforeach()
    if(NOT Python_EXECUTABLE)
        message(WARNING "No python3 on the path imports GNU Radio, so the blocks will not work. "
                        "Install GNU Radio 3.10, or name its Python with -DPython_EXECUTABLE=...")
    endif()
endif()

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

function(ask_python answer code)
    execute_process(COMMAND ${Python_EXECUTABLE} -c "${code}"
                    OUTPUT_VARIABLE output OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    set(${answer} "${output}" PARENT_SCOPE)
endfunction()

# Take Eigen and pybind11 from this Python's conda environment, whether or not it is active.
ask_python(python_prefix "import sys; print(sys.base_prefix)")
if(EXISTS "${python_prefix}/conda-meta")
    list(APPEND CMAKE_PREFIX_PATH "${python_prefix}")
endif()

ask_python(pybind11_from_pip "import pybind11; print(pybind11.get_cmake_dir())")
find_package(pybind11 2.9 CONFIG REQUIRED HINTS "${pybind11_from_pip}")

# That pair would build, and then misread the size of an array's items.
ask_python(numpy_version "import numpy; print(numpy.__version__)")
if(numpy_version VERSION_GREATER_EQUAL 2 AND pybind11_VERSION VERSION_LESS 2.12)
    set(found "${pybind11_DIR} has ${pybind11_VERSION}")
    unset(pybind11_DIR CACHE)
    message(FATAL_ERROR "NumPy ${numpy_version} needs pybind11 2.12 or later, but ${found}. "
                        "Install pybind11 for ${Python_EXECUTABLE}, with conda or pip.")
endif()
