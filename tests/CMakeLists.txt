find_package(doctest REQUIRED)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support})
nvmeext_unite_folders(test_support)
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC nvmeext_core doctest::doctest)
target_compile_definitions(test_support PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
# Optimising test code costs more build time than it saves in running.
target_compile_options(test_support PUBLIC -O0)

# Each file in unit/ is one CTest test.
file(GLOB suites CONFIGURE_DEPENDS unit/*_test.cpp)
add_executable(unit_tests ${suites})
nvmeext_unite_folders(unit_tests)
target_sources(unit_tests PRIVATE unit/main.cpp)
set_source_files_properties(unit/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(unit_tests PRIVATE test_support nvmeext_c PkgConfig::NVME)
foreach(path ${suites})
  get_filename_component(name ${path} NAME_WE)
  add_test(NAME unit.${name} COMMAND unit_tests --source-file=*/${name}.cpp)
  set_tests_properties(unit.${name} PROPERTIES LABELS unit FAIL_REGULAR_EXPRESSION "test cases: +0 ")
endforeach()

function(add_fuzz_run name fuzzer seeds)
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/corpus/${name})
  add_test(NAME fuzz.${name} COMMAND ${fuzzer} -seed=1 -runs=40000 -timeout=20 ${ARGN} corpus/${name}
    ${CMAKE_CURRENT_SOURCE_DIR}/${seeds})
  set_tests_properties(fuzz.${name} PROPERTIES LABELS fuzz)
endfunction()

# Every build compiles the fuzzers, so that they stay in step and are linted.
file(GLOB fuzzers CONFIGURE_DEPENDS fuzz/*_fuzzer.cpp)
foreach(path ${fuzzers})
  get_filename_component(name ${path} NAME_WE)
  if(NVMEEXT_FUZZ)
    add_executable(${name} ${path} fuzz/entry.cpp)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    if(name STREQUAL "formats_fuzzer")
      file(GLOB formats RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/fuzz/seeds CONFIGURE_DEPENDS fuzz/seeds/*)
      foreach(format ${formats})
        add_fuzz_run(${name}.${format} ${name} fuzz/seeds/${format} -max_total_time=10 -max_len=65536)
      endforeach()
    else()
      add_fuzz_run(${name} ${name} fixtures -max_total_time=25 -max_len=20000)
    endif()
  else()
    add_library(${name} OBJECT ${path} fuzz/entry.cpp)
  endif()
  target_link_libraries(${name} PRIVATE nvmeext_core)
endforeach()

add_executable(tcp_target vm/tcp_target.cpp)
target_link_libraries(tcp_target PRIVATE nvmeext_core)
add_executable(format_driver cli/format_driver.cpp)
target_link_libraries(format_driver PRIVATE nvmeext_core)
add_executable(rules_driver cli/rules_driver.cpp)
target_link_libraries(rules_driver PRIVATE nvmeext_core)
add_executable(run_driver cli/run_driver.cpp)
target_link_libraries(run_driver PRIVATE nvmeext)
add_library(io_faults MODULE cli/io_faults.cpp)

# These need the tools that scripts/test installs. The system's Python is the one that has their modules.
file(GLOB scripts CONFIGURE_DEPENDS cli/test_*.py)
foreach(path ${scripts})
  get_filename_component(name ${path} NAME_WE)
  add_test(NAME cli.${name} COMMAND /usr/bin/python3 -m pytest -q ${path})
  set_tests_properties(cli.${name} PROPERTIES LABELS cli
    ENVIRONMENT "NVMEEXT_BUILD=${PROJECT_BINARY_DIR};PYTHONDONTWRITEBYTECODE=1")
endforeach()

add_test(NAME vm COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/vm/run ${PROJECT_BINARY_DIR})
set_tests_properties(vm PROPERTIES LABELS vm RUN_SERIAL ON)

# Compiled here for the linters. tests/install and tests/release build them against other libraries, and run them.
add_library(examples OBJECT ../examples/c/allocated.c ../examples/c/clone.c ../examples/cpp/allocated.cpp
  release/client.cpp)
target_link_libraries(examples PRIVATE nvmeext)
