# nvmeext_core is the whole library with its private headers, for the programs of this tree.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(nvmeext_core STATIC ${sources})
nvmeext_unite_folders(nvmeext_core)
target_include_directories(nvmeext_core PUBLIC include src)
target_link_libraries(nvmeext_core
  PUBLIC fmt::fmt nlohmann_json::nlohmann_json Threads::Threads
  PRIVATE PkgConfig::NVME PkgConfig::URING PkgConfig::ZSTD PkgConfig::XXHASH)

foreach(package NBD FILESYSTEMS BMAP)
  target_compile_definitions(nvmeext_core PUBLIC NVMEEXT_HAVE_${package}=${NVMEEXT_HAVE_${package}})
  if(NVMEEXT_HAVE_${package} AND NOT package STREQUAL "NBD")
    target_link_libraries(nvmeext_core PRIVATE PkgConfig::${package})
  endif()
endforeach()
# libnbd is loaded on demand.
target_include_directories(nvmeext_core SYSTEM PRIVATE ${NBD_INCLUDE_DIRS})
target_link_libraries(nvmeext_core PRIVATE ${CMAKE_DL_LIBS})
set_source_files_properties(src/base/version.cpp PROPERTIES
  COMPILE_DEFINITIONS NVMEEXT_VERSION="${PROJECT_VERSION}")
