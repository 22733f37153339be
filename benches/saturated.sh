#!/usr/bin/env bash
# Drives the demo chair round the office while ordinary processes saturate every core, with cyclictest beside the guard.
# Usage, as a user who may take real-time priorities: saturated.sh BINARY [SECONDS]
set -euo pipefail
amble=$1 seconds=${2:-600} address=127.0.0.1:7791 started=()
trap 'kill "${started[@]}" 2>/dev/null' EXIT

for _ in $(seq "$(nproc)"); do
    while :; do :; done &
    started+=($!)
done
lap='{ goto = [13.7, 8.2], within = 0.3 }, { goto = [1.3, 1.5], within = 0.3 },'
"$amble" -q demo --stay --set "api.listen=$address" --set safety.auto_resume=true \
    --set "mission=[$(printf "$lap%.0s" $(seq 200))]" >/dev/null &
started+=($!)

# On the guard's core, at its priority and its period. The histogram ends at its deadline of 10 ms.
histogram=$(cyclictest -q -m -a $(($(nproc) - 1)) -t 1 -p 80 -i 20000 -D "$seconds" -h 10000)
"$amble" ctl --to "$address" status | grep -E '^(mission [0-9]|actor|guard|drive  )'
echo "cyclictest, in microseconds:"
grep -E '^# (Total|Max Latencies|Histogram Overflows)' <<<"$histogram"
