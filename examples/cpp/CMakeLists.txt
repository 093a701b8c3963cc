cmake_minimum_required(VERSION 3.22)
project(allocated CXX)

find_package(nvmeext 1 REQUIRED)
add_executable(allocated allocated.cpp)
target_link_libraries(allocated PRIVATE nvmeext::nvmeext)
