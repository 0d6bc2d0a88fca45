epifront_layer(study epifront_analysis)

# A study spends its time in simulations, so its own code need not be slow to compile.
file(GLOB cold_sources CONFIGURE_DEPENDS converge.cpp fit/*.cpp)
set_source_files_properties(${cold_sources} PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O1>)
