#!/bin/sh
# Fill the caches by solving a simulated well for each primer named: sh warm.sh 1492R 27F
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for primer in "$@"; do
  plate="$scratch/$primer"
  bcs plate --primer "$primer" --wells 1 --richness 3 --out "$plate"
  # Without --primer, so that what detects the primer is made too.
  bcs run "$plate/traces" --out "$plate/refined"
  bcs run "$plate/traces" --primer "$primer" --method paper --out "$plate/paper"
done
