#!/bin/bash
# Runs tangle on two hosts that are network namespaces joined by a veth pair, over TCP, and checks
# it against its expectations. It needs root, iproute2 and MPICH, and touches no other network.
#
# usage: tests/hosts/namespaces.sh [BUILD_FOLDER]
set -euo pipefail

# mpiexec calls this script in place of ssh: [options] ADDRESS COMMAND...
if [[ -n ${ZW_TEST_NAMESPACES:-} ]]; then
    while [[ $1 == -* ]]; do shift; done
    exec ip netns exec "$ZW_TEST_NAMESPACES-${1##*.}" sh -c "exec ${*:2}"
fi

script=$(realpath "$0")
tangle=$(realpath "${1:-build}/tests/engine/tangle")
expected=$(dirname "$script")/../engine/tangle_expected.txt
name=zerowarp-$$
network=192.0.2
folder=$(mktemp -d)
made=()

clean_up() {
    for namespace in "${made[@]}"; do
        ip netns pids "$namespace" | xargs --no-run-if-empty kill -KILL || true
        ip netns delete "$namespace"
    done
    rm -r "$folder"
}
trap clean_up EXIT

for host in 1 2; do
    ip netns add "$name-$host"
    made+=("$name-$host")
done
ip -n "$name-1" link add wire type veth peer name wire netns "$name-2"
for host in 1 2; do
    ip -n "$name-$host" address add "$network.$host/24" dev wire
    ip -n "$name-$host" link set wire up
    ip -n "$name-$host" link set lo up
done
for host in 1 2; do # MPI passes over a link that the kernel has yet to mark as running
    for _ in {1..100}; do
        [[ $(ip -n "$name-$host" link show wire) == *"state UP"* ]] && break
        sleep 0.1
    done
done

wire_bytes() {
    ip netns exec "$name-1" cat /sys/class/net/wire/statistics/{rx,tx}_bytes |
        awk '{ sum += $1 } END { printf "%.0f", sum }'
}

statistic() {
    python3 -c 'import json, sys; print(json.load(sys.stdin)[sys.argv[1]])' "$1" <"$folder/stats"
}

# check LPS_PER_HOST SHA256 FLAGS...
check() {
    local lps=$1 sha256=$2 before carried
    shift 2
    before=$(wire_bytes)
    ZW_TEST_NAMESPACES=$name UCX_TLS=tcp,self UCX_NET_DEVICES=wire FI_PROVIDER=tcp \
        timeout 120 ip netns exec "$name-1" mpiexec.mpich -launcher ssh -launcher-exec "$script" \
        -localhost "$network.1" -hosts "$network.1:$lps,$network.2:$lps" -n $((2 * lps)) \
        "$tangle" "$@" --quiet --stats "$folder/stats" </dev/null >"$folder/output"
    carried=$(($(wire_bytes) - before))
    echo "2 hosts of $lps, $*: $(statistic network_bytes) bytes in batches, $carried on the wire"
    if [[ $(sha256sum <"$folder/output") != "$sha256 "* || $(statistic hosts) != 2 ]] ||
        ((carried < $(statistic network_bytes))); then
        echo "wrong output, or it did not cross between two hosts" >&2
        exit 1
    fi
}

while IFS='|' read -r flags result; do
    read -ra words <<<"$flags"
    for lps in 1 2; do
        check "$lps" "${result##* }" "${words[@]}" --sync optimistic
        if [[ $flags != *"--lookahead 0"* ]]; then
            check "$lps" "${result##* }" "${words[@]}" --sync conservative
        fi
    done
done < <(grep -v '^#' "$expected" | head -n "${ZW_TEST_CASES:-7}")
echo "all runs match"
