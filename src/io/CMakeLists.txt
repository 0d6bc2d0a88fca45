epifront_layer(io epifront_study)
# A higher level would take much longer to compile, and gain nothing here.
target_compile_options(epifront_io PRIVATE $<$<CONFIG:Release>:-O2>)

# Each subfolder names the libraries that it needs.
file(GLOB dependency_files CONFIGURE_DEPENDS */dependencies.cmake)
foreach(file IN LISTS dependency_files)
  include(${file})
endforeach()
