epifront_layer(study epifront_analysis)

# A study spends its time in simulations, so its own code need not be slow to compile.
file(GLOB_RECURSE cold_sources CONFIGURE_DEPENDS *.cpp)
list(FILTER cold_sources EXCLUDE REGEX "quantiles\\.cpp$")
set_source_files_properties(${cold_sources} PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O1>)
