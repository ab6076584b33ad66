# Asked for 3.4, Eigen 5 would refuse.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "Eigen 3.4 or later is needed, but ${Eigen3_DIR} has ${Eigen3_VERSION}")
endif()

# Each receivers/NAME.cc defines NAME_kernel(), and so joins the catalogue.
file(GLOB receiver_sources CONFIGURE_DEPENDS receivers/*.cc)
set(kernel_list "")
foreach(source IN LISTS receiver_sources)
    get_filename_component(name ${source} NAME_WE)
    string(APPEND kernel_list "GLRDS_KERNEL(${name})\n")
endforeach()
file(GENERATE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/kernels.inc CONTENT "${kernel_list}")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(glrds STATIC ${sources})
set_target_properties(glrds PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_compile_features(glrds PUBLIC cxx_std_17)
target_include_directories(glrds
    PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/../include> $<INSTALL_INTERFACE:include>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR} ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(glrds SYSTEM
    PRIVATE $<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>)

# Matrices start on a cache line. That changes Eigen's allocator, so our copy gets a namespace of
# its own and cannot mix with that of a program that links the library.
target_compile_definitions(glrds
    PRIVATE EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=16 Eigen=GlrdsEigen)
target_compile_options(glrds PRIVATE -Wall -Wextra -fno-math-errno -fno-trapping-math -ffp-contract=fast
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

# Only these two files hold instructions that a processor may lack; algebra.cc picks at run time.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
    set_source_files_properties(algebra/avx2.cc PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma")
    set_source_files_properties(algebra/avx512.cc PROPERTIES COMPILE_OPTIONS "-mavx512f;-mfma")
endif()
