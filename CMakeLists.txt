cmake_minimum_required(VERSION 3.22)
project(nvmeext VERSION 1.0.0 LANGUAGES C CXX
  DESCRIPTION "Inspect NVMe drives and copy only their allocated blocks")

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
