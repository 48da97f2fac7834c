#!/bin/sh
# Runs a command against a scheduler and a worker that share no disk and no loopback with it.
# Start it in a network namespace of its own:  apart.sh PYTHON FOLDER_TO_HIDE COMMAND...
set -e
python=$1 hidden=$2
shift 2

unshare --net --mount sh -ec '
    cd /
    mount -t tmpfs none "$2"
    export BCS_CACHE="$2/cache" TMPDIR="$2" SABOTAGE="$2"
    until ip address add 10.9.0.2/24 dev far 2> /dev/null; do sleep 0.1; done
    ip link set lo up
    ip link set far up
    "$1" -m distributed.cli.dask_scheduler --no-dashboard --host 10.9.0.2 &
    exec "$1" -m distributed.cli.dask_worker --no-dashboard --no-nanny --nthreads 1 10.9.0.2:8786
' sh "$python" "$hidden" &
cluster=$!

while [ "$(readlink /proc/$cluster/ns/net)" = "$(readlink /proc/$$/ns/net)" ]; do sleep 0.1; done
ip link add name near type veth peer name far netns $cluster
ip address add 10.9.0.1/24 dev near
ip link set lo up
ip link set near up
exec "$@" --scheduler tcp://10.9.0.2:8786
