find_package(Boost REQUIRED CONFIG COMPONENTS program_options)

file(GLOB sources CONFIGURE_DEPENDS *.cpp commands/*.cpp)
list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
add_library(nvmeext_commands STATIC ${sources})
nvmeext_unite_folders(nvmeext_commands)
target_include_directories(nvmeext_commands PUBLIC .)
target_link_libraries(nvmeext_commands PUBLIC nvmeext_core PRIVATE Boost::program_options)

add_executable(nvmeext_cli main.cpp)
target_link_libraries(nvmeext_cli PRIVATE nvmeext_commands)
set_target_properties(nvmeext_cli PROPERTIES OUTPUT_NAME nvmeext RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS nvmeext_cli)

# Writes man/ and completions/ from the registry: cmake --build build --target manual
add_executable(write_manual manual/main.cpp manual/man_pages.cpp manual/completions.cpp)
nvmeext_unite_folders(write_manual)
target_link_libraries(write_manual PRIVATE nvmeext_commands)
add_custom_target(manual COMMAND write_manual ${PROJECT_SOURCE_DIR})

set(source ${PROJECT_SOURCE_DIR})
install(DIRECTORY ${source}/man/ DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 FILES_MATCHING PATTERN *.1)
install(DIRECTORY ${source}/man/ DESTINATION ${CMAKE_INSTALL_MANDIR}/man3 FILES_MATCHING PATTERN *.3)
install(FILES ${source}/completions/nvmeext.bash RENAME nvmeext
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES ${source}/completions/nvmeext.fish DESTINATION ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d)
if(CMAKE_INSTALL_PREFIX STREQUAL "/usr" AND EXISTS /etc/debian_version)
  install(FILES ${source}/completions/_nvmeext DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions)
else()
  install(FILES ${source}/completions/_nvmeext DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/site-functions)
endif()
install(DIRECTORY ${source}/schemas DESTINATION ${CMAKE_INSTALL_DATADIR}/nvmeext)
install(DIRECTORY ${source}/docs ${source}/examples TYPE DOC)
install(FILES ${source}/README.md TYPE DOC)
