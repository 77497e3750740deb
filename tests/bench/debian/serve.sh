#!/bin/sh
# Starts a server on loopback, sends it a fixed number of requests, prints what it counted, and
# stops it. Exits with the server's status.
#
#     serve.sh memcached PORT
#     serve.sh redis PORT SERVER
set -eu

kind=$1
port=$2

case $kind in
memcached)
    address=--servers=127.0.0.1:$port
    memcached --listen=127.0.0.1 --port="$port" --udp-port=0 --threads=2 --user="$(id -un)" &
    answers() { memcping --quiet "$address"; }
    load() { memcslap --quiet "$address" --test=get --concurrency=4 --execute-number=7000; }
    counts() { memcstat "$address"; }
    ;;
redis)
    # It acts on a signal only at its next tick, by default up to 0.1 s later.
    "$3" --bind 127.0.0.1 --port "$port" --save '' --hz 100 --logfile /dev/null &
    answers() { redis-cli -h 127.0.0.1 -p "$port" ping >/dev/null 2>&1; }
    load() { redis-benchmark -h 127.0.0.1 -p "$port" -q -c 8 -n 12000 -t set,get,incr >/dev/null; }
    counts() { redis-cli -h 127.0.0.1 -p "$port" info commandstats; }
    ;;
*)
    echo "serve.sh: no server $kind; choose memcached or redis" >&2
    exit 2
    ;;
esac
server=$!
trap 'kill "$server"' EXIT
trap 'exit 1' INT TERM

until answers; do
    kill -0 "$server"
    sleep 0.005
done
# In the background, since a shell runs its traps only between commands or in `wait`.
load &
wait $!
counts

trap - EXIT
kill "$server"
# memcached acts on a signal only at its next event, which otherwise is up to a second later.
answers || true
wait "$server"
