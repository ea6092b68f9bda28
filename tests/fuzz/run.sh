#!/usr/bin/env bash
# Usage: run.sh BUILD TARGET SECONDS SEED
# Each line of seeds/TARGET.txt is one input to start from, with the escapes of printf's %b.
set -eu
build=$1 target=$2 seconds=$3 seed=$4
here=$(dirname "$0")
corpus=$build/corpus/$target
log=$build/$target.log

mkdir -p "$corpus"
count=0
while IFS= read -r line; do
    count=$((count + 1))
    printf '%b' "$line" > "$corpus/seed-$count"
done < "$here/seeds/$target.txt"

if ! OPENBLAS_NUM_THREADS=1 UBSAN_OPTIONS=print_stacktrace=1 "$build/fuzz_$target" "$corpus" \
    -seed="$seed" -max_total_time="$seconds" -max_len=2048 -timeout=60 \
    -dict="$here/words.dict" -artifact_prefix="$build/$target-" > "$log" 2>&1; then
    tail -n 80 "$log"
    exit 1
fi
awk -v target="$target" '$2 == "DONE" {
    print "fuzz " target ": " substr($1, 2) " inputs, " $4 " edges, no fault" }' "$log"
