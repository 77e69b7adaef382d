#!/bin/sh
# Sets up a virtual environment in .venv (or $VENV), and runs one thing in it.
#   ./do run specs/helmholtz.yaml    any pdespec command
#   ./do test [PYTEST OPTIONS]       the tests
#   ./do lint                        ruff, mypy and import-linter
set -eu
root="$(cd "$(dirname "$0")" && pwd)"
venv="${VENV:-$root/.venv}"
# Importing JAX and SymPy from source every time would take several times as long.
unset PYTHONDONTWRITEBYTECODE

install() {
    stamp="$venv/installed$1"
    if ! cmp -s "$root/pyproject.toml" "$stamp"; then
        echo "installing pdespec$1 in $venv" >&2
        [ -x "$venv/bin/pip" ] || "${PYTHON:-python3}" -m venv "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile -e "$root$1"
        cp "$root/pyproject.toml" "$stamp"
    fi
}

case "${1:-}" in
test)
    shift
    install "[test]"
    cd "$root"
    OPENBLAS_NUM_THREADS=1 exec "$venv/bin/pytest" -q -n auto --dist loadfile "$@"
    ;;
lint)
    install "[lint]"
    cd "$root"
    "$venv/bin/ruff" check .
    "$venv/bin/ruff" format --check .
    "$venv/bin/mypy"
    "$venv/bin/lint-imports"
    ;;
*)
    install ""
    exec "$venv/bin/pdespec" "$@"
    ;;
esac
