# Only GDAL's headers are used here. The library is loaded when a case first names a map.
option(EPIFRONT_MAPS "Read maps, if GDAL is found" ON)
if(EPIFRONT_MAPS)
  find_package(GDAL 3.4)
endif()

if(EPIFRONT_MAPS AND GDAL_FOUND)
  # The file's name up to its major version, which is what a linker would have recorded.
  get_target_property(gdal_file GDAL::GDAL LOCATION)
  file(REAL_PATH "${gdal_file}" gdal_file)
  string(REGEX REPLACE "(\\.so\\.[0-9]+)[.0-9]*$" "\\1" gdal_file "${gdal_file}")
  set_property(SOURCE map/gdal.cpp map/load_maps.cpp APPEND PROPERTY
    COMPILE_DEFINITIONS EPIFRONT_GDAL_FILE="${gdal_file}")
  target_include_directories(epifront_io SYSTEM PRIVATE
    $<TARGET_PROPERTY:GDAL::GDAL,INTERFACE_INCLUDE_DIRECTORIES>)
  target_link_libraries(epifront_io PRIVATE ${CMAKE_DL_LIBS})
else()
  message(STATUS "Building without GDAL: cases with maps will be refused")
  file(GLOB needs_gdal ${CMAKE_CURRENT_LIST_DIR}/*.cpp)
  list(FILTER needs_gdal EXCLUDE REGEX "load_maps\\.cpp$")
  set_source_files_properties(${needs_gdal} PROPERTIES HEADER_FILE_ONLY ON)
endif()
