# Lays the build tree out like an install, with links to the sources, so that ctest needs no
# `make install`. Each qa_*.py file is one test.

set(stage "${PROJECT_BINARY_DIR}/stage")
file(MAKE_DIRECTORY "${stage}/python/gnuradio/tizx" "${stage}/share/gnuradio/grc"
     "${stage}/share/gnuradio/examples")
set_target_properties(_kernels PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${stage}/python/gnuradio/tizx")

file(GLOB entries CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}/python/tizx" python/tizx/*)
list(REMOVE_ITEM entries bindings qa __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK "${PROJECT_SOURCE_DIR}/python/tizx/${entry}"
         "${stage}/python/gnuradio/tizx/${entry}" SYMBOLIC)
endforeach()
file(CREATE_LINK "${PROJECT_SOURCE_DIR}/grc" "${stage}/share/gnuradio/grc/blocks" SYMBOLIC)
file(CREATE_LINK "${PROJECT_SOURCE_DIR}/examples" "${stage}/share/gnuradio/examples/tizx" SYMBOLIC)

find_library(SOAPY_LIBRARY SoapySDR)
find_path(SOAPY_INCLUDE SoapySDR/Device.hpp)
if(SOAPY_LIBRARY AND SOAPY_INCLUDE AND NOT TIZX_SANITIZE) # without it, the radio tests skip
    add_library(tizx_loopback MODULE python/tizx/qa/loopback/driver.cc)
    target_include_directories(tizx_loopback SYSTEM PRIVATE ${SOAPY_INCLUDE})
    target_link_libraries(tizx_loopback PRIVATE ${SOAPY_LIBRARY})
    set_target_properties(tizx_loopback PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${stage}/soapy")
endif()

unset(HAS_USB_HEADERS CACHE) # they may have been installed since
# Asked of the compiler, since conda's does not see the system's headers.
include(CheckIncludeFiles)
check_include_files("libbladeRF.h;rtl-sdr.h;libhackrf/hackrf.h;libairspy/airspy.h" HAS_USB_HEADERS
                    LANGUAGE CXX)
if(TARGET tizx_loopback AND HAS_USB_HEADERS)
    file(GLOB stand_ins python/tizx/qa/usb/*.cc)
    add_library(tizx_usb MODULE ${stand_ins})
    set_target_properties(tizx_usb PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${stage}/usb"
                                              CXX_VISIBILITY_PRESET default)
endif()

execute_process(COMMAND "${Python_EXECUTABLE}" -c "import hypothesis, pytest, pytest_timeout"
                RESULT_VARIABLE lacking OUTPUT_QUIET ERROR_QUIET)
if(lacking)
    message(WARNING "ctest will need python3-pytest, python3-pytest-timeout and python3-hypothesis")
endif()

# The tests start hundreds of processes. Each would compile our modules again, and give its freed
# arrays back to the system at once.
set(environment "PYTHONPATH=path_list_prepend:${stage}/python" "TIZX_STAGE=set:${stage}"
    PYTHONDONTWRITEBYTECODE=unset: MALLOC_TRIM_THRESHOLD_=set:100000000
    MALLOC_MMAP_THRESHOLD_=set:30000000)

# pytest exits 5 when a whole file skips for want of an optional package.
file(GLOB_RECURSE tests CONFIGURE_DEPENDS python/tizx/qa/qa_*.py)
foreach(test ${tests})
    get_filename_component(name "${test}" NAME_WE)
    add_test(NAME ${name} COMMAND "${Python_EXECUTABLE}" -m pytest -q -rs "${test}")
    set_tests_properties(${name} PROPERTIES TIMEOUT 1800 SKIP_RETURN_CODE 5
                                            ENVIRONMENT_MODIFICATION "${environment}")
endforeach()
# These build the project again, so they start first.
set_tests_properties(qa_install qa_sanitizers PROPERTIES COST 100)
