epifront_layer(io epifront_study)

# Each subfolder names the libraries that it needs.
file(GLOB dependency_files CONFIGURE_DEPENDS */dependencies.cmake)
foreach(file IN LISTS dependency_files)
  include(${file})
endforeach()
