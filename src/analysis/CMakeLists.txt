epifront_layer(analysis epifront_integrate Eigen3::Eigen)

find_path(SPECTRA_INCLUDE_DIR Spectra/GenEigsSolver.h REQUIRED)
target_include_directories(epifront_analysis SYSTEM PRIVATE ${SPECTRA_INCLUDE_DIR})

# Few of these files have loops that matter, and the rest compile much faster at a lower level.
target_compile_options(epifront_analysis PRIVATE $<$<CONFIG:Release>:-O1>)
set_source_files_properties(block_solver.cpp elimination.cpp next_generation.cpp perron.cpp
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)

# GCC 12 wrongly sees this fault in Eigen's code, as Spectra uses it.
set_source_files_properties(arnoldi.cpp
  PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Wno-use-after-free>)
