# The program looks for this module beside itself, then in ../lib/epifront.
option(EPIFRONT_MPI "Let sweeps run under MPI, if it is found" ON)
if(EPIFRONT_MPI)
  find_package(MPI COMPONENTS C)
endif()
if(NOT EPIFRONT_MPI OR NOT MPI_C_FOUND)
  message(STATUS "Building without MPI: sweeps will run on one machine")
  return()
endif()

add_library(epifront_mpi MODULE module.cpp)
target_include_directories(epifront_mpi PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(epifront_mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
target_link_libraries(epifront_mpi PRIVATE MPI::MPI_C)
set_target_properties(epifront_mpi PROPERTIES
  PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} INSTALL_RPATH_USE_LINK_PATH ON)
add_dependencies(epifront epifront_mpi)
