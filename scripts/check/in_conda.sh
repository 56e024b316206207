# For the checks that need conda: makes a temporary folder $work with a clone in $work/src, and
# gives `activate PACKAGE...`, which makes an environment and enters it. They need micromamba.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
work=$(mktemp -d)
[[ -n ${KEEP:-} ]] || trap 'rm -rf "$work"' EXIT
git clone -q "$root" "$work/src"
cd "$work/src"

activate() {
    local prefix
    prefix=$(mktemp -u "$work/env-XXXX")
    micromamba create -y -p "$prefix" -c conda-forge "$@" >/dev/null
    set +u # conda's own scripts read variables that are not set
    eval "$(micromamba shell hook -s bash)"
    micromamba activate "$prefix"
    set -u
}

# Leaves on PATH only the environment, and system tools that install and build nothing.
hide_system_tools() {
    mkdir "$work/bin"
    ln -s /usr/bin/* "$work/bin"
    ln -sf "$(type -P micromamba)" "$(type -P ip)" "$work/bin"
    (cd "$work/bin" && rm -f apt* dpkg* sudo cmake ctest make ninja c++ g++* cc gcc* clang* python* gr_* grcc gnuradio*)
    PATH=$CONDA_PREFIX/bin:$work/bin
}
