find_package(GTest REQUIRED)
include(GoogleTest)

add_custom_target(cpp_tests)

# Builds the sources in tests/FOLDER as FOLDER_tests, on top of the libraries that follow.
function(epifront_tests folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  if(NOT sources)
    return()
  endif()
  add_executable(${folder}_tests ${sources})
  epifront_unite(${folder}_tests)
  add_dependencies(cpp_tests ${folder}_tests)
  target_include_directories(${folder}_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(${folder}_tests PRIVATE EPIFRONT_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  # The library does the heavy work, and the tests compile faster unoptimised.
  target_compile_options(${folder}_tests PRIVATE -O0)
  target_link_libraries(${folder}_tests PRIVATE ${ARGN} GTest::gmock GTest::gtest_main)
  # The default of 5 s is too short for a sanitized program on a busy machine.
  gtest_discover_tests(${folder}_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 300)
endfunction()

epifront_tests(support epifront_support)
epifront_tests(expr epifront_expr)
epifront_tests(model epifront_model)
epifront_tests(space epifront_space)
epifront_tests(integrate epifront_integrate)
epifront_tests(analysis epifront_analysis)
epifront_tests(study epifront_study)
epifront_tests(io epifront_io)

# Other builds compile these. This target only tells the linters their flags.
file(GLOB_RECURSE other_sources CONFIGURE_DEPENDS fuzz/*.cpp ${PROJECT_SOURCE_DIR}/examples/*.cpp)
add_library(other_sources OBJECT EXCLUDE_FROM_ALL ${other_sources})
target_link_libraries(other_sources PRIVATE epifront_io)
