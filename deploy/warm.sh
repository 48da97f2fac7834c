#!/bin/sh
# Fill the caches by solving simulated wells for each primer named: sh warm.sh 1492R 27F
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for primer in "$@"; do
  plate="$scratch/$primer"
  bcs plate --primer "$primer" --wells 3 --richness 3 --out "$plate"
  # Without --primer, so that what detects the primer is made too.
  bcs run "$plate/traces" --out "$plate/results"
done
