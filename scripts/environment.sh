# Sourced by the other scripts: makes .venv on first use, and again when the requirements change.
# `use_environment EXTRAS` puts it on the PATH. Set PYTHON to choose the interpreter.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

use_environment() {
    local venv="$root/.venv" python="${PYTHON:-python3}"
    local stamp="$venv/installed-$1" wanted
    wanted=$(cat "$root/pyproject.toml" "$root/constraints.txt" | cksum)
    if [[ "$(cat "$stamp" 2>/dev/null)" != "$wanted $root" ]]; then
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
            echo "mcsim needs Python 3.11 or later; set PYTHON to one" >&2
            exit 2
        }
        echo "Installing mcsim into $venv (first use only)" >&2
        [[ -x "$venv/bin/pip" ]] || "$python" -m venv "$venv"
        (cd "$root" && "$venv/bin/pip" install --quiet --disable-pip-version-check \
            --constraint constraints.txt --editable ".[$1]") >&2
        echo "$wanted $root" >"$stamp"
    fi
    PATH="$venv/bin:$PATH"
}
