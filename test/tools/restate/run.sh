#!/usr/bin/env bash
# Runs the cluster tests. The server attempts an outside request when it starts, so they get a
# network with only loopback. They get their own processes too, so that none can outlive them.
set -euo pipefail
cd "$(dirname "$0")/../../.."

[ -d test/tools/restate/node_modules ] || npm ci --prefix test/tools/restate --include=dev --ignore-scripts
node scripts/ensure-built.js
exec unshare --net --pid --mount-proc --kill-child bash -c \
  'ip link set lo up && node_modules/.bin/vitest run --root test/tools/restate "$@"; exit' bash "$@"
