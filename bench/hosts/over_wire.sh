#!/bin/bash
# Runs a program as two MPICH ranks, each in a network namespace of its own, joined only by a link
# that delays every frame. It needs root, and leaves nothing behind.
#
# usage: bench/hosts/over_wire.sh WIRE MICROSECONDS PROGRAM [ARGS]
set -euo pipefail

if (($$ != 1)); then
    exec unshare --net --pid --mount-proc --kill-child "$0" "$@"
fi

# await TEXT COMMAND...: until the command prints the text.
await() {
    for _ in {1..200}; do
        [[ $("${@:2}" 2>&1) == *"$1"* ]] && return
        sleep 0.02
    done
    echo "over_wire.sh: '${*:2}' does not say '$1'" >&2
    exit 1
}

"$1" "$2" &
shift 2
await mtu ip link show right
mount -t tmpfs none /run
number=0
for side in left right; do
    ip netns add "$side"
    ip link set "$side" netns "$side"
    ip -n "$side" link set "$side" name wire mtu 9000
    ip -n "$side" address add "198.51.100.$((++number))/24" dev wire
    ip -n "$side" link set wire up
    ip -n "$side" link set lo up
    await LOWER_UP ip -n "$side" link show wire
done
ip link set lo up
export UCX_TLS=tcp,self UCX_NET_DEVICES=wire FI_PROVIDER=tcp MPIR_CVAR_NOLOCAL=1
mpiexec.mpich -bind-to core -n 1 ip netns exec left "$@" : -n 1 ip netns exec right "$@"
