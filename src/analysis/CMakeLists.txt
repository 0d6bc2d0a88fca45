epifront_layer(analysis epifront_integrate Eigen3::Eigen)

find_path(SPECTRA_INCLUDE_DIR Spectra/GenEigsSolver.h REQUIRED)
target_include_directories(epifront_analysis SYSTEM PRIVATE ${SPECTRA_INCLUDE_DIR})

# These spend their time in the sparse solver or on small matrices, and compile far faster so.
set_source_files_properties(analyze.cpp arnoldi.cpp eigenvalues.cpp
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
# GCC 12 wrongly sees this fault in Eigen's code, as Spectra uses it.
set_property(SOURCE arnoldi.cpp APPEND
  PROPERTY COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Wno-use-after-free>)
