cmake_minimum_required(VERSION 3.22)
project(gr-tizx CXX)

option(TIZX_WERROR "Treat compiler warnings as errors" OFF)
option(BUILD_TESTING "Build the test radios, and set ctest up" ON)
set(TIZX_SANITIZE OFF CACHE STRING "ON for AddressSanitizer and UBSan, or thread for ThreadSanitizer")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# Nothing links against GNU Radio. No release has this version, so CMake only reads which there are,
# and does not ask for their development files.
find_package(Gnuradio 0.0 EXACT CONFIG QUIET)
if(Gnuradio_CONSIDERED_VERSIONS AND NOT Gnuradio_CONSIDERED_VERSIONS MATCHES "3\\.1[0-9]")
    message(WARNING "The blocks need GNU Radio 3.10, and this is ${Gnuradio_CONSIDERED_VERSIONS}")
endif()
include(cmake/FindGnuRadioPython.cmake)
include(cmake/FindFittingPybind11.cmake)

add_compile_options(-Wall -Wextra $<$<BOOL:${TIZX_WERROR}>:-Werror>)
if(TIZX_SANITIZE)
    set(sanitizers address,undefined)
    if(TIZX_SANITIZE STREQUAL thread)
        set(sanitizers thread)
    endif()
    add_compile_options(-fsanitize=${sanitizers} -fno-sanitize-recover=all -O1 -g1)
    add_link_options(-fsanitize=${sanitizers})
endif()

# Static, so that the installed module needs no library path.
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS lib/*.cc)
add_library(tizx-kernels STATIC ${kernel_sources})
target_precompile_headers(tizx-kernels PRIVATE <algorithm> <complex> <functional> <map> <memory> <mutex>)
target_include_directories(tizx-kernels PUBLIC include PRIVATE lib)
target_compile_options(tizx-kernels PRIVATE -fopenmp-simd -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>
                       -Wno-psabi $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-pass-failed>) # a loop left scalar

file(GLOB binding_sources CONFIGURE_DEPENDS python/tizx/bindings/*.cc)
pybind11_add_module(_kernels NO_EXTRAS ${binding_sources})
target_compile_options(_kernels PRIVATE -Wno-psabi $<$<BOOL:${TIZX_SANITIZE}>:-O0>)
set_target_properties(_kernels PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0) # parses pybind11 once
target_link_libraries(_kernels PRIVATE tizx-kernels)

set(package "${GR_PYTHON_DIR}/gnuradio/tizx")
set(share share/gnuradio)
if(SKBUILD)
    set(share "${SKBUILD_DATA_DIR}/${share}")
endif()
install(TARGETS _kernels DESTINATION "${package}")
install(DIRECTORY python/tizx/ DESTINATION "${package}"
        REGEX "/(bindings|qa|__pycache__)$" EXCLUDE)
install(DIRECTORY grc/ DESTINATION "${share}/grc/blocks")
install(DIRECTORY examples/ DESTINATION "${share}/examples/tizx" FILES_MATCHING PATTERN "*.grc")

if(NOT SKBUILD) # pip makes its own launcher, and runs no tests
    set(MODULE_DIR "${GR_PYTHON_DIR}")
    configure_file(cmake/tizx.in launcher/tizx @ONLY)
    install(PROGRAMS "${PROJECT_BINARY_DIR}/launcher/tizx" DESTINATION bin)
    if(BUILD_TESTING)
        enable_testing()
        include(cmake/Tests.cmake)
    endif()
endif()
