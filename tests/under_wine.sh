#!/usr/bin/env bash
# Installs this checkout for Windows' own Python, and runs that under Wine with the given arguments.
set -euo pipefail
cd "$(dirname "$0")/.."
python=${WINDOWS_PYTHON:-$PWD/build/windows}

export WINEPREFIX=$python/wine WINEDEBUG=-all WINEPATH="Z:$python;Z:$python/Library/bin"
# Python brings Microsoft's own C libraries, and needs neither .NET nor a browser.
export WINEDLLOVERRIDES="ucrtbase=n,b;msvcp140=n,b;vcruntime140=n,b;mscoree=;mshtml="

if [ ! -e "$python/python.exe" ]; then
  micromamba create --quiet --yes --platform win-64 --prefix "$python" --channel conda-forge python=3.12
fi
rm -f "$python/DLLs/_wmi.pyd"  # Wine cannot serve it, and Python does without.
if [ -z "${SKIP_INSTALL:-}" ]; then
  .venv/bin/uv pip install --quiet --python-platform x86_64-pc-windows-msvc --python-version 3.12 \
    --target "$python/Lib/site-packages" --reinstall-package td2048 \
    '.[tensorboard]' hydra-joblib-launcher hypothesis ipython playwright pytest pytest-xdist tensorboard
fi
[ -e "$WINEPREFIX" ] || wine winecfg -v win10

# Wine's Python cannot write to a file that it inherits, but it can to a pipe. And Ctrl-C needs a terminal.
in_terminal='import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))'
.venv/bin/python -c "$in_terminal" bash -o pipefail -c 'wine "$@" 2>&1 | cat' - "$python/python.exe" "$@" < /dev/null
