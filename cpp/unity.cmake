# With -DCMAKE_UNITY_BUILD=ON, a folder's sources are compiled as one, and so share the cost of their templates.
# The checks for sanitizers and other systems build that way, so a file's private names must be unique in its folder.
function(unite_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
