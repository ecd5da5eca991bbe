#!/usr/bin/env bash
# Records what a release promises, in infra/compat/release/. The tests named
# TestRelease... in starter and worker hold today's programs to it.
#
#   infra/compat/record.sh STARTER WORKER     the release's programs
set -euo pipefail
starter=$(realpath "$1") worker=$(realpath "$2")
out=$(realpath "$(dirname "$0")")/release

# A run's record holds the paths of its inputs, so they must be nobody's own.
mkdir /tmp/topogrid-release
trap 'rm -rf /tmp/topogrid-release' EXIT
cd /tmp/topogrid-release
unset "${!TOPOGRID_@}" "${!TEMPORAL_@}"

# flags COMMAND... lists a command and its flags. A flag that takes a value ends in =.
flags() {
	echo "${*:2}"
	"$1" "${@:3}" --help | sed -nE '/^ +(-., )?--/ { s/^ +(-., )?(--[a-z-]+) [^ ].*/\2=/; s/^ +(-., )?(--[a-z-]+).*/\2/; p }' | sed "s/^/${*:2} /"
}
commands() {
	flags "$starter" starter "$@"
	for sub in $("$starter" __complete "$@" '' 2>/dev/null | grep -P '\t' | cut -f1 | grep -vxE 'help|completion|-.*'); do
		commands "$@" "$sub"
	done
}
{ commands && flags "$worker" worker; } >"$out/commands.txt"
"$starter" init "$out/study.yaml" --force

# Hourly bars keep the home small.
"$starter" synth --assets 3 --quarters 2 --out synthetic
"$starter" run --home scratch --data synthetic --timeframes 60m --variants zscore --out scratch/out
mkdir bars expected
for quarter in 2025Q2 2025Q3; do
	"$starter" export --home scratch last bars $quarter/60m | cut -d, -f1-7 >bars/$quarter.csv
done
cat >study.yaml <<END
data: [bars]
timeframes: [60m]
variants: [I]
vae: {epochs: 2, min_steps: 10}
evidence: {enabled: true, replicates: 19}
sweep: {topology.dimension: [3, 4]}
END

"$starter" run study.yaml --set name=finished --out expected/finished
# What the finished run prints. Each line of printed.txt is a file and its command.
while read -r file command; do
	echo "$file $command" >>expected/printed.txt
	# shellcheck disable=SC2086 # One word for each argument.
	"$starter" $command >"expected/$file" </dev/null
done <<END
bars.csv export last bars 2025Q3/60m
topology.csv export last topology 2025Q3/60m
scores.csv export last scores 2025Q3/60m/I
surface.csv export last surface 2025Q3/60m/I/SYN002
convert.csv data convert bars/2025Q3.csv
runs.json runs --json
status.json status last --json
lineage.json lineage last 2025Q3/60m/I/SYN002 --json
diff.json diff last last --json
dry-run.json run study.yaml --set vae.beta=0.25 --dry-run --json
check.json data check bars --json
stats.json cache stats --json
verify.json cache verify --json
gc.json cache gc --dry-run --json
synth.json synth --assets 2 --quarters 1 --out two --json
version.json version --json
END

# The second run is killed once some of its steps are done.
second=(run study.yaml --set name=killed --set seed=2)
"$starter" "${second[@]}" --home scratch --out expected/unbroken
steps() { find .topogrid/store/steps -type f | wc -l; }
enough=$(($(steps) + 4))
"$starter" "${second[@]}" --out scratch/out &
while (($(steps) < enough)); do sleep 0.005; done
kill -9 $!
wait $! || true

# Of pages and figures only the names are promised.
find expected -type f \( -name '*.html' -o -name '*.svg' -o -name '*.pdf' -o -name '*.tex' \) -exec truncate -s 0 {} +
tar --sort=name --owner=0 --group=0 --numeric-owner -c .topogrid bars study.yaml expected | xz -9 >"$out/home.tar.xz"
