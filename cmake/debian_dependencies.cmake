# CPack runs this on the staged files. Its own search would require MPI and miss GDAL, both of which
# the program loads only when they are needed.
set(staged ${CPACK_TEMPORARY_DIRECTORY})
set(scratch ${CPACK_TOPLEVEL_DIRECTORY}/dependencies)

file(GLOB_RECURSE linked ${staged}/*/epifront ${staged}/*/libepifront.so)
file(WRITE ${scratch}/debian/control "")
execute_process(COMMAND dpkg-shlibdeps -O --warnings=0 ${linked} WORKING_DIRECTORY ${scratch}
  OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
string(REPLACE "shlibs:Depends=" "" CPACK_DEBIAN_PACKAGE_DEPENDS "${found}")

set(recommended "")
if(CPACK_EPIFRONT_GDAL)
  file(REAL_PATH ${CPACK_EPIFRONT_GDAL} gdal)
  execute_process(COMMAND dpkg-query --search ${gdal} OUTPUT_VARIABLE owner)
  string(REGEX MATCH "^[^:]+" owner "${owner}")
  list(APPEND recommended ${owner})
endif()
if(EXISTS ${staged}/usr/lib/epifront/epifront_mpi.so)
  list(APPEND recommended openmpi-bin)
endif()
list(JOIN recommended ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS)
