#!/usr/bin/env bash
# Tries the last commit as a new user would: installs it in scratch folders, and runs it under the tools that people
# have. It needs the npm registry and a few minutes, so it is no part of the tests. Run it before a release.
#
#   scripts/try-package.sh [FOLDER]    A folder that is named is kept, and its tools serve the next run.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=${1:-$(mktemp -d)}
[ $# -gt 0 ] || trap 'rm -rf "$work"' EXIT
mkdir -p "$work" && cd "$work" && work=$PWD
export CMSSL_THREADS=2
failures=0

# try TITLE EXPECTED COMMAND…: the command must succeed, and print what matches the pattern and no more.
try() {
  local title=$1 expected=$2 printed
  shift 2
  if printed=$("$@" 2>&1) && [[ $printed == $expected ]]; then
    echo "ok      $title"
  else
    printf 'FAILED  %s\n%s\n' "$title" "$(head -n 20 <<<"$printed")"
    failures=$((failures + 1))
  fi
}

# project NAME PACKAGE…: a new project with the sample programs, which becomes the current folder.
project() {
  mkdir -p "$work/$1" && cd "$work/$1" && shift
  echo '{ "private": true }' >package.json
  cp "$work"/clone/test/consumer/* .
  npm install --silent --no-audit --no-fund "$@"
}

commit=$(git -C "$root" rev-parse HEAD)
rm -rf clone from-git from-tarball cmssl-*.tgz
git clone --quiet "$root" clone
(cd clone && git checkout --quiet "$commit" && npm ci --silent --ignore-scripts && npm pack --silent --pack-destination .. >/dev/null)
tarball=$(echo "$work"/cmssl-*.tgz)
echo "The tarball has $(tar tzf "$tarball" | wc -l) files, in $(($(wc -c <"$tarball") / 1024)) KiB."
strays() { tar tzf "$tarball" | grep -Ev '^package/(dist/|docs/|bench/peers/[^/]+$|package.json$|README.md$|LICENSE$)' || true; }
try 'the tarball holds nothing stray' '' strays

for version in 20.0.0 20 24; do project "node-$version" "node@$version"; done
project typescript-5 typescript@5
project typescript-7 typescript@7

# `main.mjs` prints the number of threads, and whether kernels are native.
project from-tarball "$tarball" tsx vitest esbuild
awk '/^```/ { if (inside) exit; inside = /ts|js/; next } inside' ../clone/README.md >readme.mjs
cp types.mts types.cts && cp types.mts types.ts # Here both are CommonJS.
printf '4,1\n1,3\n' >A.csv
try "the README's program" '*' node readme.mjs
try 'npx cmssl solve' '*LU*' npx --no-install cmssl solve A.csv
for version in 20.0.0 20 24; do
  node=$work/node-$version/node_modules/node/bin/node
  try "Node $version" '2 true' "$node" main.mjs
  try "Node $version, with no compiler" '2 true' env PATH=/nowhere "$node" main.mjs
  try "Node $version, the command" '*LU*' "$node" node_modules/.bin/cmssl solve A.csv
  [ $version != 20.0.0 ] || continue # It cannot require an ES module, and the tools below have left it behind.
  try "Node $version, from CommonJS" '2 true' "$node" main.cjs
  try "Node $version, tsx" '2 true' "$node" node_modules/.bin/tsx main.mjs
  for file in types.mts types.ts; do try "Node $version, tsx $file" '' "$node" node_modules/.bin/tsx $file; done
  for pool in forks threads; do
    try "Node $version, vitest in $pool" '*1 passed*' env NO_COLOR=1 "$node" node_modules/.bin/vitest run --pool=$pool --config vitest.mjs
  done
  for format in esm cjs; do
    bundle=(npx esbuild bundled.mjs --bundle --platform=node --format=$format --log-level=error)
    file=out/bundle.$([ $format = esm ] && echo mjs || echo cjs)
    "${bundle[@]}" --outfile="$file" --external:cmssl
    try "Node $version, esbuild to $format, without the package" '2 true' "$node" "$file"
    "${bundle[@]}" --outfile="$file" --minify
    try "Node $version, esbuild to $format, whole" '1 *' "$node" "$file"
  done
done

for types in '' node; do
  if [ -z "$types" ]; then rm -rf node_modules/@types; else npm install --silent --no-audit --no-fund @types/node@20; fi
  for version in 5 7; do
    tsc=("$work/typescript-$version/node_modules/.bin/tsc" --noEmit --strict ${types:+--types $types})
    title="TypeScript $version${types:+, with @types/$types}"
    try "$title" '' "${tsc[@]}" --target es2022 --module nodenext types.mts types.cts
    try "$title, skipLibCheck" '' "${tsc[@]}" --target es2022 --module nodenext --skipLibCheck --noUncheckedIndexedAccess --exactOptionalPropertyTypes types.mts
    try "$title, for a bundler" '' "${tsc[@]}" --target esnext --module preserve --moduleResolution bundler types.mts
  done
done
try 'TypeScript 5, with no DOM and the old resolution' '' "$work/typescript-5/node_modules/.bin/tsc" --noEmit --strict \
  --target es2022 --lib es2022 --module commonjs --esModuleInterop types.ts

project from-git "git+file://$work/clone#$commit"
try 'from a git URL' '2 true' node main.mjs
try 'its command' '*"version"*' npx --no-install cmssl info --json

[ $failures = 0 ] || { echo "$failures failed."; exit 1; }
