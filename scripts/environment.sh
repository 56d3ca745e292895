# Sourced by the other scripts. `use_environment runtime|dev` puts a Python that has gaitloop first on PATH.

root=$(cd "$(dirname "$0")/.." && pwd)

find_python() {
    for candidate in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "gaitloop needs Python 3.11 or newer. Install it, or set PYTHON to its path." >&2
    return 1
}

install_from_lock() {
    lock="$root/requirements/$1.txt"
    stamp="$venv/installed-$1"
    wanted="$root $(cat "$lock" "$root/pyproject.toml" | cksum)"
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return
    echo "Installing gaitloop into $venv ..." >&2
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv "$venv" >&2
    fi
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
        --requirement "$lock" --editable "$root" >&2
    echo "$wanted" >"$stamp"
}

use_environment() {
    if [ -z "${GAITLOOP_VENV:-}" ] && [ -x "${VIRTUAL_ENV:-/nowhere}/bin/gaitloop" ] &&
        ! [ "$VIRTUAL_ENV" -ef "$root/.venv" ]; then
        venv=$VIRTUAL_ENV # The user's own: it is used as it is.
    else
        venv=${GAITLOOP_VENV:-$root/.venv}
        install_from_lock "$1"
    fi
    PATH="$(cd "$venv" && pwd)/bin:$PATH"
}
