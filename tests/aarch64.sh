#!/bin/bash
# Cross-compiles for AArch64, and runs the unit tests and tangle under qemu-user. Debian's arm64
# libraries are unpacked into the build folder, so the machine gains no second architecture. qemu
# keeps this processor's memory order, so this finds no missing barrier.
#
# usage: tests/aarch64.sh BUILD_FOLDER
set -euo pipefail

source=$(dirname "$(realpath "$0")")/..
mkdir -p "$1"
build=$(realpath "$1")
root=$build/root
libraries=$root/usr/lib/aarch64-linux-gnu

private_apt() {
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User=root \
        -o Dir::State::Lists="$build/apt/lists" -o Dir::State::Status="$build/apt/status" \
        -o Dir::Cache="$build/apt" -o Dir::Cache::Archives="$build/apt/archives" \
        -o Debug::NoLocking=true "$@"
}

unpack_libraries() {
    mkdir -p "$build"/apt/{lists,archives}/partial
    touch "$build/apt/status"
    private_apt update
    private_apt install -y --download-only --no-install-recommends \
        liburcu-dev libjansson-dev libxxhash-dev libhwloc-dev libcmocka-dev librandom123-dev
    for package in "$build"/apt/archives/*.deb; do
        # The cross compiler brings its own C library, which must match its loader.
        [[ ${package##*/} == libc6* ]] || dpkg-deb --extract "$package" "$root"
    done
    touch "$build/unpacked"
}

[[ -f $build/unpacked ]] || unpack_libraries
cat >"$build/cross.ini" <<END
[binaries]
c = 'aarch64-linux-gnu-gcc'
ar = 'aarch64-linux-gnu-ar'
strip = 'aarch64-linux-gnu-strip'
pkgconfig = 'pkg-config'
exe_wrapper = 'qemu-aarch64'

[properties]
sys_root = '$root'
pkg_config_libdir = '$libraries/pkgconfig'

[built-in options]
c_args = ['-idirafter', '$root/usr/include', '-idirafter', '$root/usr/include/aarch64-linux-gnu']
c_link_args = ['-L$libraries', '-Wl,-rpath-link,$libraries']

[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'aarch64'
endian = 'little'
END
export QEMU_LD_PREFIX=/usr/aarch64-linux-gnu QEMU_SET_ENV=LD_LIBRARY_PATH=$libraries
[[ -f $build/build.ninja ]] ||
    meson setup "$build" "$source" --cross-file "$build/cross.ini" -Dwerror=true -Dtests=enabled \
        -Dbench=false -D{mpi,ns3,igraph,libxml2,pcap,boost}=disabled
ninja -C "$build"

# The unit tests are those that are built, and not written in Python.
mapfile -t units < <(meson introspect "$build" --tests | python3 -c '
import json, sys
for test in json.load(sys.stdin):
    if not any(word.endswith(".py") for word in test["cmd"]):
        print(test["name"])')
meson test -C "$build" --print-errorlogs --timeout-multiplier 5 "${units[@]}"

# Without binfmt_misc, every AArch64 program has to be started through qemu.
for program in runtime/launcher/zwrun tests/engine/tangle; do
    printf '#!/bin/sh\nexec qemu-aarch64 "%s" "$@"\n' "$build/$program" >"$build/emulated-${program##*/}"
    chmod +x "$build/emulated-${program##*/}"
done
ZW_TEST_ZWRUN=$build/emulated-zwrun ZW_TEST_TANGLE=$build/emulated-tangle \
    PYTHONPATH=$source/tests PYTHONDONTWRITEBYTECODE=1 python3 "$source/tests/engine/test_tangle.py" -v
