option(VDES_SANITIZE "Build the kernels with AddressSanitizer and UBSan" OFF)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_kernels NO_EXTRAS ${sources})
target_compile_features(_kernels PRIVATE cxx_std_17)
target_include_directories(_kernels PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
# Wide vectors never cross a call that is left in the binary, so the ABI note does not apply.
target_compile_options(_kernels PRIVATE -Wall -Wextra -Wno-psabi -fno-math-errno
                                        -fcx-limited-range)

# Bindings hold no inner loop, and optimising them would double the build time.
file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cpp)
set_source_files_properties(${bindings} PROPERTIES COMPILE_OPTIONS -O1)

if(VDES_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(_kernels PRIVATE ${sanitizers} -O1 -g1)
  target_link_options(_kernels PRIVATE ${sanitizers})
endif()
