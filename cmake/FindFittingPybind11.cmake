# Finds a pybind11 that fits Python's NumPy. Under NumPy 2, one before 2.12 builds a module that
# loads, and then misreads every array.

execute_process(COMMAND "${Python_EXECUTABLE}" -c "import numpy; print(numpy.__version__)"
                OUTPUT_VARIABLE numpy_version OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
execute_process(COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
                OUTPUT_VARIABLE pybind11_of_python OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
set(least 2.12)
if(numpy_version MATCHES "^1\\.")
    set(least 2.9)
endif()

find_package(pybind11 ${least} CONFIG QUIET HINTS "${pybind11_of_python}")
if(NOT pybind11_FOUND)
    message(FATAL_ERROR "With NumPy ${numpy_version} this needs pybind11 ${least} or later, and "
            "found only: ${pybind11_CONSIDERED_VERSIONS}. Install it with your package manager, "
            "or by: ${Python_EXECUTABLE} -m pip install pybind11")
endif()
message(STATUS "Found pybind11 ${pybind11_VERSION}, for NumPy ${numpy_version}")
