include(CMakePackageConfigHelpers)

file(GLOB c_sources CONFIGURE_DEPENDS c/*.cpp)
add_library(nvmeext_c OBJECT ${c_sources})
nvmeext_unite_folders(nvmeext_c)
target_include_directories(nvmeext_c PUBLIC c)
target_link_libraries(nvmeext_c PUBLIC nvmeext_core)

# The shared library: all of the core, and the C interface.
add_library(nvmeext SHARED $<TARGET_OBJECTS:nvmeext_c>)
add_library(nvmeext::nvmeext ALIAS nvmeext)
target_compile_features(nvmeext INTERFACE cxx_std_20)
target_include_directories(nvmeext PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/c>
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/libnvmeext/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(nvmeext PRIVATE -Wl,--whole-archive nvmeext_core -Wl,--no-whole-archive)
target_link_options(nvmeext PRIVATE -Wl,--version-script=${CMAKE_CURRENT_SOURCE_DIR}/c/exports.map)
set_target_properties(nvmeext PROPERTIES VERSION ${NVMEEXT_SOVERSION}.${PROJECT_VERSION_MINOR}.${PROJECT_VERSION_PATCH}
  SOVERSION ${NVMEEXT_SOVERSION}
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/nvmeext)
write_basic_package_version_file(nvmeext-config-version.cmake COMPATIBILITY SameMajorVersion)
file(RELATIVE_PATH pc_to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(c/nvmeext.pc.in nvmeext.pc @ONLY)
install(TARGETS nvmeext EXPORT nvmeext LIBRARY COMPONENT library NAMELINK_COMPONENT tool)
install(EXPORT nvmeext NAMESPACE nvmeext:: FILE nvmeext-config.cmake DESTINATION ${package_dir})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/nvmeext-config-version.cmake DESTINATION ${package_dir})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/nvmeext.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES c/nvmeext.h TYPE INCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/libnvmeext/include/ TYPE INCLUDE)

if(NVMEEXT_HAVE_NBDKIT)
  add_library(nvmeext_nbdkit MODULE nbdkit/plugin.cpp)
  target_link_libraries(nvmeext_nbdkit PRIVATE nvmeext_core)
  target_include_directories(nvmeext_nbdkit SYSTEM PRIVATE ${NBDKIT_INCLUDE_DIRS})
  set_target_properties(nvmeext_nbdkit PROPERTIES PREFIX "" OUTPUT_NAME nbdkit-nvmeext-plugin
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  install(TARGETS nvmeext_nbdkit DESTINATION ${CMAKE_INSTALL_LIBDIR}/nbdkit/plugins)
endif()

if(NVMEEXT_HAVE_PYTHON)
  # The package is put together in the build tree, so that PYTHONPATH=build/python finds it.
  set(package ${PROJECT_BINARY_DIR}/python/nvmeext)
  Python3_add_library(nvmeext_python MODULE WITH_SOABI python/core.cpp)
  target_link_libraries(nvmeext_python PRIVATE nvmeext_core pybind11::headers)
  set_target_properties(nvmeext_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})
  file(GLOB python_files CONFIGURE_DEPENDS python/nvmeext/*.py python/nvmeext/*.pyi python/nvmeext/py.typed)
  file(COPY ${python_files} DESTINATION ${package})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${python_files})

  get_filename_component(site ${Python3_SITEARCH} NAME)
  set(NVMEEXT_PYTHON_DIR lib/python${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR}/${site}
    CACHE STRING "Where the Python package is installed, relative to the prefix")
  install(TARGETS nvmeext_python DESTINATION ${NVMEEXT_PYTHON_DIR}/nvmeext)
  install(FILES ${python_files} DESTINATION ${NVMEEXT_PYTHON_DIR}/nvmeext)
endif()
