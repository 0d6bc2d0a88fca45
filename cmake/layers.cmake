# What all of the project's code is compiled with.
add_library(epifront_options INTERFACE)
target_include_directories(epifront_options INTERFACE
  ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src)
target_compile_options(epifront_options INTERFACE
  -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers
  -fno-math-errno -fno-semantic-interposition
  $<$<BOOL:${EPIFRONT_WARNINGS_AS_ERRORS}>:-Werror>)
# Eigen's own threads would make results depend on the thread count.
target_compile_definitions(epifront_options INTERFACE EIGEN_DONT_PARALLELIZE)
target_link_libraries(epifront_options INTERFACE fmt::fmt OpenMP::OpenMP_CXX)

# Reading these headers takes a third of a typical file's time. ccache and clang-tidy need this
# turned off, with CMAKE_DISABLE_PRECOMPILE_HEADERS.
function(epifront_precompile target)
  get_target_property(sources ${target} SOURCES)
  list(LENGTH sources count)
  if(count GREATER 8)
    target_precompile_headers(${target} PRIVATE <fmt/format.h> <algorithm> <cmath> <complex>
      <filesystem> <functional> <map> <memory> <mutex> <optional> <span> <string> <unordered_map>
      <variant> <vector>)
  endif()
  # GCC can crash on headers that were precompiled with other options.
  foreach(source IN LISTS sources)
    get_source_file_property(options ${source} COMPILE_OPTIONS)
    if(options)
      set_source_files_properties(${source} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
    endif()
  endforeach()
endfunction()

# Builds the sources under the current folder as epifront_NAME, on top of the libraries that follow.
function(epifront_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  add_library(epifront_${name} STATIC ${sources})
  target_link_libraries(epifront_${name} PUBLIC epifront_options ${ARGN})
  cmake_language(EVAL CODE "cmake_language(DEFER CALL epifront_precompile epifront_${name})")
endfunction()
