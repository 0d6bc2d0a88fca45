cmake_minimum_required(VERSION 3.22)
project(epifront VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "A solver for reaction-diffusion models of epidemics")

option(EPIFRONT_TESTS "Build the tests" OFF)
option(EPIFRONT_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)
option(EPIFRONT_BENCHMARKS "Build the benchmarks" OFF)
option(EPIFRONT_FUZZ "Build the libFuzzer targets, which need clang" OFF)
option(EPIFRONT_SANITIZE "Check addresses, undefined behaviour and assertions at run time" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)

if(EPIFRONT_SANITIZE)
  # Instrumented code takes several times longer to compile at a higher level than -Og.
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -Og -g1 -fno-omit-frame-pointer -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()
if(EPIFRONT_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

include(cmake/layers.cmake)
foreach(folder support expr model space integrate analysis study io cli)
  add_subdirectory(src/${folder})
endforeach()

if(EPIFRONT_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(EPIFRONT_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
if(EPIFRONT_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
