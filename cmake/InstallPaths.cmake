# Where the Python packages and the GRC blocks go, for pip and for `cmake --install`.
if(SKBUILD)
  set(VDES_PYTHON_DIR .)
  set(VDES_DATA_DIR ${SKBUILD_DATA_DIR}/share)
else()
  # Debian's Python looks in dist-packages under /usr and /usr/local, and site-packages elsewhere.
  execute_process(
    COMMAND ${Python_EXECUTABLE} -c [=[
import os, site, sys
prefix = sys.argv[1].rstrip("/") + "/lib"
known = [path for path in site.getsitepackages() if path.startswith(prefix)]
fallback = f"{prefix}/python3.{sys.version_info.minor}/site-packages"
print(os.path.relpath([*known, fallback][0], sys.argv[1]), end="")
]=] ${CMAKE_INSTALL_PREFIX}
    OUTPUT_VARIABLE python_dir)
  set(VDES_PYTHON_DIR ${python_dir} CACHE STRING "Where the Python packages go, under the prefix")
  set(VDES_DATA_DIR share)
endif()
