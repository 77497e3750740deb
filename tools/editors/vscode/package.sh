#!/usr/bin/env bash
# Makes DIR/warpsight-VERSION.vsix. `./dev package` installs what this needs, and calls it.
set -euo pipefail

destination=$(realpath "${1:?usage: package.sh DIR}")
cd "$(dirname "$0")"
root=$(realpath ../../..)
PATH=$root/node_modules/.bin:$PATH
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

cp package.json README.md "$root/LICENSE" "$stage"
esbuild extension.ts --bundle --platform=node --target=node18 --external:vscode \
    --log-level=warning --outfile="$stage/out/extension.js"
# The bundle holds these packages' code, so their licences go with it.
npm ls --omit=dev --all --parseable | grep -F /node_modules/ | while read -r package; do
    if [[ ! -L $package ]]; then
        printf '\n== %s ==\n\n' "${package##*/node_modules/}"
        cat "$package"/[Ll][Ii][Cc][Ee][Nn][Ss][Ee]*
    fi
done >"$stage/ThirdPartyNotices.txt"
cd "$stage"
touch .vscodeignore
vsce package --no-dependencies --allow-missing-repository --out "$destination"
