file(GLOB_RECURSE tests CONFIGURE_DEPENDS test_*.cpp)
add_executable(normsol_tests ${tests})
unite_by_folder(normsol_tests)
target_include_directories(normsol_tests PRIVATE .)
target_precompile_headers(normsol_tests PRIVATE <gtest/gtest.h> <Eigen/Core> <random>)
target_link_libraries(normsol_tests PRIVATE normsol_internal GTest::gtest_main)
if(NORMSOL_SANITIZE)
  target_compile_definitions(normsol_tests PRIVATE NORMSOL_SANITIZE)
elseif(NOT MSVC AND NOT CMAKE_CROSSCOMPILING)
  target_compile_options(normsol_tests PRIVATE -O1)
endif()

add_test(NAME default COMMAND normsol_tests)
# A set that this processor lacks is reported as skipped.
foreach(isa baseline avx2 avx512)
  add_test(NAME ${isa} COMMAND normsol_tests --gtest_filter=Api.*:System*)
  set_tests_properties(${isa} PROPERTIES
    ENVIRONMENT NORMSOL_ISA=${isa} SKIP_REGULAR_EXPRESSION "this machine can run only")
endforeach()

if(NOT NORMSOL_SANITIZE AND NOT MSVC)
  add_test(NAME kernel_symbols COMMAND ${CMAKE_COMMAND}
    -DNM=${CMAKE_NM} "-DOBJECTS=${kernel_objects}" -P ${CMAKE_CURRENT_SOURCE_DIR}/kernel_symbols.cmake)
endif()

if(TARGET normsol AND (WIN32 OR CMAKE_CROSSCOMPILING))
  # Windows looks for a library beside the program.
  add_executable(outside outside/main.cpp)
  target_link_libraries(outside PRIVATE normsol)
  set_target_properties(outside PROPERTIES RUNTIME_OUTPUT_DIRECTORY $<TARGET_FILE_DIR:normsol>)
  add_test(NAME outside_program COMMAND outside)
elseif(TARGET normsol)
  set(prefix ${CMAKE_CURRENT_BINARY_DIR}/installed)
  add_test(NAME install COMMAND ${CMAKE_COMMAND} --install ${PROJECT_BINARY_DIR} --prefix ${prefix})
  add_test(NAME outside_program COMMAND ${CMAKE_CTEST_COMMAND}
    --build-and-test ${CMAKE_CURRENT_SOURCE_DIR}/outside ${CMAKE_CURRENT_BINARY_DIR}/outside
    --build-generator ${CMAKE_GENERATOR} --build-makeprogram ${CMAKE_MAKE_PROGRAM}
    --build-options -DCMAKE_PREFIX_PATH=${prefix} -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}
                    "-DCMAKE_CXX_FLAGS=${sanitizers}"
    --test-command outside)
  set_tests_properties(install PROPERTIES FIXTURES_SETUP installed)
  set_tests_properties(outside_program PROPERTIES FIXTURES_REQUIRED installed)
endif()
