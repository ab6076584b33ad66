# Set-up shared by the scripts. Source it, then call what you need. It writes only to stderr.
#
#   GLRDS_BUILD   the build folder (default: build/dev)
#   GLRDS_VENV    the virtual environment for tools from PyPI (default: in the user's cache)
#
# In an active conda environment that has GNU Radio, conda takes the place of apt, and both defaults
# are that environment's own.

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
cache=${XDG_CACHE_HOME:-${HOME:-$root/build}/.cache}/gr-glrds

conda_prefix='' conda_suffix=''
if [[ ${CONDA_PREFIX:-} ]] && compgen -G "$CONDA_PREFIX/lib*/python3*/site-packages/gnuradio/gr" >/dev/null; then
    conda_prefix=$CONDA_PREFIX
    # An environment that is updated to another Python needs another build.
    conda_suffix=-${conda_prefix##*/}-$(readlink -f "$conda_prefix/bin/python" | cksum | cut -d' ' -f1)
fi
build=${GLRDS_BUILD:-$root/build/dev$conda_suffix}
venv=${GLRDS_VENV:-$cache/venv$conda_suffix}

RUN_PACKAGES=(gnuradio g++ cmake ninja-build libeigen3-dev pybind11-dev python3-dev python3-numpy
    python3-scipy python3-matplotlib python3-tqdm python3-threadpoolctl)
[[ $(readlink -f /usr/bin/python3) != *3.10 ]] || RUN_PACKAGES+=(python3-tomli)
GRC_PACKAGES=(gir1.2-gtk-3.0 python3-gi-cairo)
TEST_PACKAGES=("${GRC_PACKAGES[@]}" xvfb xauth ccache git dpkg-dev file make libsoapysdr-dev gnss-sdr)
LINT_PACKAGES=(clang-format clang-tidy ccache)
TEST_TOOLS=(pytest pytest-xdist pytest-timeout hypothesis sigmf 'dask[distributed]')
LINT_TOOLS=('ruff==0.17.*' 'mypy==2.5.*')

say() { echo "gr-glrds: $*" >&2; }
fail() { say "$*"; exit 1; }

# Run a command, and show its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1 </dev/null) || { echo "$output" >&2; return 1; }
}

# Set-up takes turns, also between checkouts: they share apt, the tools and the compiler cache.
locked() {
    if command -v flock >/dev/null && mkdir -p "$cache" 2>/dev/null && [[ -w $cache ]]; then
        { flock 9; "$@" 9>&-; } 9>"$cache/$1.lock"
    else
        "$@"
    fi
}

apt_install() {
    local as_root=()
    if ((EUID != 0)); then
        command -v sudo >/dev/null || fail "as root, run: apt-get install $*"
        as_root=(sudo)
    fi
    say "installing $*"
    quietly "${as_root[@]}" apt-get update || say "going on with the package lists at hand"
    quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y --no-install-recommends "$@" || fail "could not install: $*"
}

# Without apt nothing is installed: the step that then fails says what is needed.
need_packages() {
    [[ ! $conda_prefix ]] && command -v apt-get >/dev/null || return 0
    local installed package missing=()
    installed=$(dpkg-query -W -f '${Package}=${db:Status-Status}\n' "$@" 2>/dev/null || true)
    for package; do
        [[ $'\n'$installed == *$'\n'"$package=installed"* ]] || missing+=("$package")
    done
    ((${#missing[@]} == 0)) || locked apt_install "${missing[@]}"
}

# Print the conda packages that are still needed. What pip or the system provides will do.
missing_conda_packages() {
    command -v "${CXX:-c++}" >/dev/null || echo cxx-compiler
    command -v cmake >/dev/null || echo cmake
    command -v ninja >/dev/null || command -v make >/dev/null || echo ninja
    [[ -d $conda_prefix/include/eigen3 || -d /usr/include/eigen3 ]] || echo eigen
    "$conda_prefix/bin/python" - <<'END'
import sys
from importlib.util import find_spec

modules = ["pybind11", "scipy", "matplotlib", "tqdm", "threadpoolctl"]
for module in modules + ["tomli"] * (sys.version_info < (3, 11)):
    if not find_spec(module):
        print(module.replace("matplotlib", "matplotlib-base"))
END
}

need_conda_packages() {
    local installer missing
    mapfile -t missing < <(missing_conda_packages)
    ((${#missing[@]})) || return 0
    local advice="conda install -c conda-forge ${missing[*]}"
    # A compiler from conda works only once the environment has been activated again.
    [[ ${missing[0]} != cxx-compiler ]] || fail "run '$advice', and activate the environment again"
    installer=$(command -v "${MAMBA_EXE:-}" "${CONDA_EXE:-}" micromamba mamba conda | head -n 1) || true
    [[ $installer ]] || fail "run: $advice"
    say "installing ${missing[*]} in $conda_prefix"
    quietly "$installer" install --yes --freeze-installed --prefix "$conda_prefix" \
        --channel conda-forge "${missing[@]}" || fail "could not install them; try: $advice"
}

build_is_stale() {
    [[ -e $build/built ]] || return 0
    local entry
    for entry in "$root"/python/glrds/*; do
        [[ $entry == */__pycache__ || $entry == *.so ]] && continue
        [[ $build/python/gnuradio/glrds/${entry##*/} -ef $entry ]] || return 0
    done
    [[ $(cd "$root" && find CMakeLists.txt cmake include lib python/glrds/bindings \
        -newer "$build/built" -print -quit 2>/dev/null) ]]
}

compile() {
    build_is_stale || return 0
    say "building (a first build takes a few minutes)"
    # CMake cannot reuse a build folder that was copied or moved along with the checkout.
    if ! grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$build/CMakeCache.txt"; then
        rm -rf "$build/CMakeCache.txt" "$build/CMakeFiles"
    fi
    mkdir -p "$build"
    touch "$build/started"
    local generator=()
    if [[ ! -e $build/CMakeCache.txt ]] && command -v ninja >/dev/null; then
        generator=(-G Ninja)
    fi
    quietly cmake -S "$root" -B "$build" "${generator[@]}" "$@" ||
        fail "install GNU Radio 3.10, CMake, a C++17 compiler, Eigen 3.4 or later, pybind11, and" \
            "Python 3.10 or later with its headers, NumPy, SciPy, Matplotlib, tqdm and threadpoolctl"
    quietly cmake --build "$build" --parallel "$(getconf _NPROCESSORS_ONLN)" ||
        fail "the build failed"
    mv "$build/started" "$build/built"
}

# Build if stale, passing any arguments to CMake. Sets $python, and the paths that it needs.
need_build() {
    if build_is_stale; then
        if [[ $conda_prefix ]]; then
            need_conda_packages
            set -- "-DPython_EXECUTABLE=$conda_prefix/bin/python" "$@"
        fi
        need_packages "${RUN_PACKAGES[@]}"
        locked compile "$@"
    fi
    python=$(sed -n 's/^Python_EXECUTABLE:[A-Z]*=//p' "$build/CMakeCache.txt")
    python=${python:-python3}
    # GNU Radio's own folder comes first, whatever PYTHONPATH says.
    local copy
    for copy in "${python%/bin/*}"/lib/python3{,.??}/*-packages/gnuradio/glrds/__init__.py; do
        [[ ! -e $copy ]] || say "warning: ${copy%/*} hides this checkout until you uninstall it"
    done
    export PYTHONPATH=$build/python${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}

# Become `python -m MODULE ARGS`, but without the current folder on the path: a user's signal.py or
# numpy.py there would break the imports. Python 3.10 has no -P for this.
exec_module() {
    exec "$python" -c 'import sys; sys.path[:] = filter(None, sys.path); import runpy
runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)' "$@"
}

pip_install() {
    say "installing $* in $venv"
    [[ -x $venv/bin/pip ]] || quietly "$python" -m venv --system-site-packages "$venv"
    # GNU Radio's bindings are built against the NumPy that is there; another could break them.
    local numpy
    numpy=$("$python" -c 'import numpy; print(numpy.__version__)')
    quietly "$venv/bin/pip" install "numpy==$numpy" "$@" || fail "could not install: $*"
    printf '%s\n' "$@" >>"$venv/installed"
}

# Install tools from PyPI beside the system's packages, and make $python see both.
need_tools() {
    local tool missing=()
    for tool; do
        grep -qsxF "$tool" "$venv/installed" || missing+=("$tool")
    done
    if ((${#missing[@]})); then
        need_packages python3-venv
        locked pip_install "${missing[@]}"
    fi
    python=$venv/bin/python
}
