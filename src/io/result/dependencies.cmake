find_package(HDF5 1.10.7 REQUIRED COMPONENTS C HL)
target_link_libraries(epifront_io PRIVATE hdf5::hdf5_hl hdf5::hdf5)
