# Finds the Python that GNU Radio uses, which need not be the first python3 on PATH,
# and where modules go under the install prefix (GR_PYTHON_DIR).

if(NOT Python_EXECUTABLE AND PYTHON_EXECUTABLE)
    set(Python_EXECUTABLE "${PYTHON_EXECUTABLE}") # the spelling in GNU Radio's own guides
endif()
if(NOT Python_EXECUTABLE)
    string(REPLACE ":" ";" folders "$ENV{PATH}")
    foreach(folder ${folders})
        execute_process(COMMAND "${folder}/python3" -c "import gnuradio.gr"
                        RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
        if(status EQUAL 0)
            set(Python_EXECUTABLE "${folder}/python3" CACHE FILEPATH "GNU Radio's Python")
            break()
        endif()
    endforeach()
endif()
if(NOT Python_EXECUTABLE)
    message(FATAL_ERROR "No python3 on PATH imports gnuradio.gr. Install GNU Radio 3.10, "
                        "or name the interpreter with -DPython_EXECUTABLE=PATH.")
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

if(NOT DEFINED GR_PYTHON_DIR)
    # Prefer a folder under the prefix that the interpreter already searches.
    execute_process(
        COMMAND "${Python_EXECUTABLE}" -c [[
import os, site, sys
prefix = os.path.abspath(sys.argv[1])
known = [p for p in site.getsitepackages() if p.startswith(os.path.join(prefix, "lib"))]
default = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(os.path.relpath(known[0], prefix) if known else default)
]] "${CMAKE_INSTALL_PREFIX}"
        OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
