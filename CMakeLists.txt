cmake_minimum_required(VERSION 3.22)
project(nvmeext VERSION 1.1.0 LANGUAGES C CXX
  DESCRIPTION "Inspect NVMe drives and copy only their allocated blocks")

# Rises with the first change to a public layout after a release. Sources stay compatible, so the version
# does not follow it.
set(NVMEEXT_SOVERSION 2)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME tool)

include(GNUInstallDirs)
include(cmake/Options.cmake)
include(cmake/Dependencies.cmake)

add_subdirectory(libnvmeext)
add_subdirectory(bindings)
if(NVMEEXT_BUILD_CLI)
  add_subdirectory(cli)
endif()
include(cmake/Packaging.cmake)

if(BUILD_TESTING AND NVMEEXT_BUILD_CLI)
  enable_testing()
  add_subdirectory(tests)
endif()
