add_compile_options(${warning_options})

# kernels.cpp is compiled once for each instruction set. It defines no symbol but its table, so the
# linker cannot mix the versions; a test checks that.
function(add_kernels isa)
  add_library(kernels_${isa} OBJECT src/linalg/kernels.cpp)
  target_compile_definitions(kernels_${isa} PRIVATE NORMSOL_KERNELS=${isa}_kernels)
  target_include_directories(kernels_${isa} PRIVATE src)
  target_compile_options(kernels_${isa} PRIVATE ${kernel_options} ${${isa}_options})
  set_target_properties(kernels_${isa} PROPERTIES UNITY_BUILD OFF)
  set(kernel_objects ${kernel_objects} $<TARGET_OBJECTS:kernels_${isa}> PARENT_SCOPE)
endfunction()

add_kernels(baseline)
if(NORMSOL_TARGETS_X86)
  add_kernels(avx2)
  add_kernels(avx512)
  set_source_files_properties(src/platform/dispatch.cpp PROPERTIES
    COMPILE_DEFINITIONS NORMSOL_X86_KERNELS COMPILE_OPTIONS "${dispatch_options}" SKIP_PRECOMPILE_HEADERS ON)
endif()
set(kernel_objects ${kernel_objects} PARENT_SCOPE)

# Every source under src/ is part of the library.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/kernels\\.cpp$")
add_library(normsol_objects OBJECT ${sources})
unite_by_folder(normsol_objects)
# The macros of a system's headers must reach no other file.
set_source_files_properties(src/platform/os_windows.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(normsol_objects PUBLIC include src)
target_compile_definitions(normsol_objects PRIVATE NORMSOL_VERSION="${PROJECT_VERSION}")
# Under a limit on the address space, a stack that cannot grow ends the process, where the heap would throw.
target_compile_definitions(normsol_objects PUBLIC EIGEN_STACK_ALLOCATION_LIMIT=16384)
target_link_libraries(normsol_objects PUBLIC Eigen3::Eigen Threads::Threads)
# Parsing these is half the cost of compiling most files.
target_precompile_headers(normsol_objects PRIVATE <Eigen/Core> <chrono> <functional> <memory> <optional> <sstream>)

# The whole library with its private headers, for the bindings, the tests and the benchmark.
add_library(normsol_internal STATIC ${kernel_objects})
target_link_libraries(normsol_internal PUBLIC normsol_objects)

if(NORMSOL_PYTHON)
  find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings})
  unite_by_folder(_core)
  target_link_libraries(_core PRIVATE normsol_internal)
  target_precompile_headers(_core PRIVATE <pybind11/pybind11.h> <pybind11/numpy.h> <Eigen/Core>)
  install(TARGETS _core DESTINATION normsol)
else()
  # Shared, with hidden symbols, so that our copy of Eigen's inline functions never meets the caller's.
  include(GNUInstallDirs)
  include(CMakePackageConfigHelpers)
  target_compile_definitions(normsol_objects PRIVATE NORMSOL_BUILD_SHARED)
  add_library(normsol SHARED $<TARGET_OBJECTS:normsol_objects> ${kernel_objects})
  add_library(normsol::normsol ALIAS normsol)
  target_link_libraries(normsol PRIVATE Threads::Threads)
  target_compile_features(normsol PUBLIC cxx_std_17)
  target_include_directories(normsol PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  set_target_properties(normsol PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

  set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/normsol)
  write_basic_package_version_file(normsolConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(TARGETS normsol EXPORT normsol)
  install(DIRECTORY include/normsol TYPE INCLUDE)
  install(EXPORT normsol NAMESPACE normsol:: FILE normsolConfig.cmake DESTINATION ${config_dir})
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/normsolConfigVersion.cmake DESTINATION ${config_dir})
endif()
