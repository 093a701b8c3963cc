find_package(doctest REQUIRED)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support})
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC nvmeext_core doctest::doctest)
target_compile_definitions(test_support PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
# Optimising test code costs more build time than it saves in running.
target_compile_options(test_support PUBLIC -O0)

# Each file in unit/ is one doctest suite, named after the file, and one CTest test.
file(GLOB suites CONFIGURE_DEPENDS unit/*_test.cpp)
add_executable(unit_tests unit/main.cpp ${suites})
target_link_libraries(unit_tests PRIVATE test_support PkgConfig::NVME PkgConfig::XXHASH)
foreach(path ${suites})
  get_filename_component(name ${path} NAME_WE)
  add_test(NAME unit.${name} COMMAND unit_tests --source-file=*/${name}.cpp)
  set_tests_properties(unit.${name} PROPERTIES LABELS unit FAIL_REGULAR_EXPRESSION "test cases: +0 ")
endforeach()
