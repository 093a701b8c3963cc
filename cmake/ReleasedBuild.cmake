# scripts/build-release passes this file to the build of a released commit, to make that build quick. It compiles
# each folder as one translation unit, and optimises only the targets that NVMEEXT_OPTIMISED_TARGETS lists.

function(speed_up_targets)
  foreach(directory libnvmeext bindings cli)
    get_directory_property(targets DIRECTORY ${directory} BUILDSYSTEM_TARGETS)
    list(REMOVE_ITEM targets manual nvmeext)
    foreach(target ${targets})
      if(NOT target IN_LIST NVMEEXT_OPTIMISED_TARGETS)
        target_compile_options(${target} PRIVATE -O0)
      endif()
      set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    endforeach()

    file(GLOB_RECURSE sources ${directory}/*.cpp)
    # These have file-local names that another file of their folder has too.
    list(FILTER sources EXCLUDE REGEX "/formats/(fat|md)\\.cpp$")
    foreach(path ${sources})
      get_filename_component(folder ${path} DIRECTORY)
      get_filename_component(folder ${folder} NAME)
      set_source_files_properties(${path} DIRECTORY ${directory} PROPERTIES UNITY_GROUP ${folder})
    endforeach()
  endforeach()
endfunction()

cmake_language(DEFER CALL speed_up_targets)
