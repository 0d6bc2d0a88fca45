include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# Puts the program in the folder `programs`, and its MPI module where it looks for it.
function(epifront_install_program programs prefix)
  install(TARGETS epifront RUNTIME DESTINATION ${programs})
  if(TARGET epifront_mpi)
    install(TARGETS epifront_mpi LIBRARY DESTINATION ${prefix}/lib/epifront)
  endif()
endfunction()

if(SKBUILD)
  return() # python/CMakeLists.txt says what a wheel holds.
endif()

# All layers as one shared library, so that its users need none of the headers that it was built on.
add_library(epifront_library SHARED)
add_library(epifront::epifront ALIAS epifront_library)
foreach(layer IN LISTS epifront_layers)
  target_sources(epifront_library PRIVATE $<TARGET_OBJECTS:epifront_${layer}>)
endforeach()
target_link_libraries(epifront_library PRIVATE epifront_io)
target_compile_features(epifront_library PUBLIC cxx_std_20)
target_include_directories(epifront_library PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(epifront_library PROPERTIES
  OUTPUT_NAME epifront EXPORT_NAME epifront
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

epifront_install_program(${CMAKE_INSTALL_BINDIR} .)
install(TARGETS epifront_library EXPORT epifront)
install(DIRECTORY include/epifront TYPE INCLUDE)
install(DIRECTORY cases docs examples TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/epifront)
install(EXPORT epifront NAMESPACE epifront:: FILE epifront-config.cmake DESTINATION ${config_folder})
write_basic_package_version_file(epifront-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${PROJECT_BINARY_DIR}/epifront-config-version.cmake DESTINATION ${config_folder})

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The epifront contributors")
set(CPACK_PACKAGE_DESCRIPTION
  "Simulates, analyses, fits and sweeps compartment models, well mixed or on a map.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/debian_dependencies.cmake)
if(EPIFRONT_MAPS)
  set(CPACK_EPIFRONT_GDAL ${GDAL_LIBRARY})
endif()
include(CPack)
