#!/usr/bin/env bash
# Installs what is missing, builds build/epifront and runs a case.
# Usage: scripts/run.sh [CASE] [OPTIONS OF epifront run]
set -euo pipefail
source "$(dirname "$0")/setup.sh"

if [[ $# -eq 0 || $1 == -* ]]; then
  set -- "$root/cases/seir-2d.toml" "$@"
fi
[[ -e $1 ]] || fail "there is no case file $1; $root/cases has examples"

install_debian_packages build
build "$root/build" epifront
exec "$root/build/epifront" run "$@"
