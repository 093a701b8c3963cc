find_package(Boost REQUIRED CONFIG COMPONENTS program_options)

file(GLOB sources CONFIGURE_DEPENDS *.cpp commands/*.cpp)
list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
add_library(nvmeext_commands STATIC ${sources})
target_include_directories(nvmeext_commands PUBLIC .)
target_link_libraries(nvmeext_commands PUBLIC nvmeext_core PRIVATE Boost::program_options)

add_executable(nvmeext_cli main.cpp)
target_link_libraries(nvmeext_cli PRIVATE nvmeext_commands)
set_target_properties(nvmeext_cli PROPERTIES OUTPUT_NAME nvmeext RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS nvmeext_cli)
