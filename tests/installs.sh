#!/bin/sh
# Installs a wheel with no compiler on the path, and then this checkout's last commit by its git URL. Each finds the
# shaded walk from a folder outside the checkout: in the invented town, and in Helsinki if the public data is there.
set -eu
python=$1 wheel=$(realpath "$2") root=$PWD
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

walks() {
    PATH=$1 narrows route "$root/examples/town.osm" --profile walk --sun 2026-06-21T16:00+02:00 --from @Station \
        --to @Harbour --minimize time --limit "sum(time * sunny) <= 180" -o town.html
    helsinki=$root/../shared/data/osm/Helsinki.osm.pbf
    [ ! -f "$helsinki" ] || PATH=$1 narrows route "$helsinki" --profile walk --sun 2026-06-21T17:00+03:00 \
        --from "@Amos Rex" --to "@Havis Amanda" --minimize time --limit "sum(time * sunny) <= 180" -o walk.png
}

"$python" -m venv wheel
PATH=$folder/wheel/bin python -m pip install --quiet --only-binary :all: "$wheel[all]"
walks "$folder/wheel/bin"

"$python" -m venv git
git/bin/python -m pip install --quiet "narrows[maps,plots] @ git+file://localhost$root"
walks "$folder/git/bin"
