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
    set -- --quiet --requirement "$lock" --editable "$root"
    # uv is much quicker, but it does not know pip's settings, such as a mirror.
    command -v uv >/dev/null &&
        uv pip install --python "$venv/bin/python" ${PYTHONDONTWRITEBYTECODE:+--compile-bytecode} "$@" >&2 ||
        "$venv/bin/python" -m pip install --disable-pip-version-check "$@" >&2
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
