#!/bin/sh
# A simulated family, from preconditioning to individual values: run.sh NEW_FOLDER [CYCLE [OPTION OF approve ...]]
set -eu
here=$(dirname "$0") out=$1 cycle=${2:-wltc-3b}
shift $(($# < 2 ? 1 : 2))
mkdir "$out"

test_vehicle() {
    step() { cellctl run "$@" --vehicle "$here/$vehicle.toml" --simulate --time-scale max --out "$out/$vehicle/$1"; }
    vehicle=$1
    step precondition --cycle "$cycle"
    step soak --after "$out/$vehicle/precondition" --hours 6
    step type1 --cycle "$cycle" --after "$out/$vehicle/soak"
}
test_vehicle H >"$out/H.log" 2>&1 & high=$!
test_vehicle L >"$out/L.log" 2>&1 & low=$!
failed=
wait $high || failed="$out/H.log"
wait $low || failed="$out/L.log"
[ -z "$failed" ] || { tail "$failed" >&2; exit 4; }

cp "$here/campaign.toml" "$out"
cellctl approve "$out/campaign.toml" --report "$out/report.html" \
    --individuals "$here/individuals.csv" --out "$out/individuals.csv" "$@"
