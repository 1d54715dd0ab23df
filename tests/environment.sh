# Sourced by the scripts in tests/ and .ci/, in the root of the checkout.
# Makes build/venv with the build tools in it, and puts it first on the path.

venv=$PWD/build/venv

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

# Most of an installation's time would go into compiling modules that are never imported.
install_packages() { python -m pip install --quiet --disable-pip-version-check --no-compile "$@"; }

# configure FOLDER [OPTION...]: Eigen and pybind11 are under site-packages, and GoogleTest under the root.
configure() {
  local packages
  packages=$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
  cmake -S . -B "$1" -G Ninja --log-level=WARNING -DNORMSOL_TESTS=ON -DCMAKE_UNITY_BUILD=ON \
    -DCMAKE_PREFIX_PATH="$packages;$venv" "${@:2}"
}

# run_cpp_tests FOLDER [CTEST OPTION...]
run_cpp_tests() { ctest --test-dir "$1" --parallel "$jobs" --output-on-failure --no-tests=error "${@:2}"; }

# build_and_test FOLDER [CTEST OPTION...]
build_and_test() {
  cmake --build "$1" --parallel "$jobs"
  run_cpp_tests "$@"
}

# Either would let Python find a normsol other than the one under test.
unset PYTHONPATH PYTHONHOME
# Many tests start an interpreter, and each would compile its imports again.
unset PYTHONDONTWRITEBYTECODE
export PYTHONPYCACHEPREFIX=$PWD/build/pycache
if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
  "${PYTHON:-python3}" -c 'import sys; sys.exit(sys.version_info < (3, 10) and "normsol needs Python 3.10 or later; name one in PYTHON")'
  "${PYTHON:-python3}" -m venv --clear "$venv"
fi
export PATH=$venv/bin:$PATH
jobs=${JOBS:-$(python -c 'import os; print(os.cpu_count() or 1)')}
# A script that another one calls finds these done, and must not install while its caller does.
if [[ ${NORMSOL_TOOLS_IN:-} != "$venv" ]]; then
  install_packages 'pip>=25.1' # the first with --group
  install_packages --group build
  export NORMSOL_TOOLS_IN=$venv
fi
