#!/usr/bin/env bash
# Type-check the source as the package geodeform, whatever the checkout's folder is called.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
# mypy names a package after its folder, so give it one of that name, made of links.
view=$root/.venv-lint/source
mkdir -p "$view/geodeform"
for part in __init__.py plugin processing engine; do
    [ -L "$view/geodeform/$part" ] || ln -sfn "../../../$part" "$view/geodeform/$part"
done

cd "$view"
../bin/python -m mypy --config-file "$root/pyproject.toml" --package geodeform "$@" | sed 's|^geodeform/||'
