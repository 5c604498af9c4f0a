#!/bin/sh
# Runs the NAS benchmarks on 3 ranks, and the message benchmark on 2, over TCP between network namespaces.
# Usage, as root and after `npm run build`: scripts/cluster-over-tcp.sh
#
# mpirun and a bridge have one namespace, and each rank has another, joined to the bridge by a veth pair. None has a
# way to the host's own interfaces, and all are removed at the end.
set -eu

NET=10.77.0

# mpirun calls this script in place of ssh, with an address and a command. Open MPI tells hosts apart by their names.
if [ "${1-}" = --enter ]; then
  host=${2#"$NET".}
  shift 2
  exec ip netns exec "$CMSSL_NAMESPACES-$host" unshare --uts sh -c "hostname rank$host; $*"
fi

cd "$(dirname "$0")/.."
export CMSSL_NAMESPACES="cmssl-$$"
hub=$CMSSL_NAMESPACES-hub
made=

remove() {
  for name in $made; do ip netns delete "$name"; done
}
trap remove EXIT
trap 'exit 1' HUP INT TERM

add() {
  ip netns add "$1"
  made="$made $1"
  ip -n "$1" link set lo up
}

add "$hub"
ip -n "$hub" link add bridge0 type bridge
ip -n "$hub" address add "$NET.254/24" dev bridge0
ip -n "$hub" link set bridge0 up
for host in 1 2 3; do
  name=$CMSSL_NAMESPACES-$host
  add "$name"
  ip -n "$hub" link add "port$host" type veth peer name wire0 netns "$name"
  ip -n "$hub" link set "port$host" master bridge0 up
  ip -n "$name" address add "$NET.$host/24" dev wire0
  ip -n "$name" link set wire0 up
done

# The hosts share this machine's cores, which they cannot know. So each gets one thread, and none is bound.
launch() {
  ranks=$1
  shift
  ip netns exec "$hub" mpirun --allow-run-as-root -n "$ranks" --host "$NET.1,$NET.2,$NET.3" --bind-to none \
    --mca plm_rsh_agent "scripts/cluster-over-tcp.sh --enter" --mca plm_rsh_no_tree_spawn 1 \
    --mca pml ob1 --mca btl self,tcp --mca btl_tcp_if_include "$NET.0/24" --mca oob_tcp_if_include "$NET.0/24" \
    -x CMSSL_THREADS=1 "$(command -v node)" "$@"
}

launch 3 dist/cli/main.js bench nas-ep nas-cg nas-ft --class S --cluster
launch 2 dist/bench/cluster/messages.js
for host in 1 2 3; do
  echo "$NET.$host sent $(ip netns exec "$CMSSL_NAMESPACES-$host" cat /sys/class/net/wire0/statistics/tx_bytes) bytes"
done
