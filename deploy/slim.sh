#!/bin/sh
# Remove from an environment what no run reads: sh slim.sh /opt/bcs
set -eu
"$1/bin/pip" uninstall --quiet --yes pip setuptools
cd "$1"/lib/python3*/site-packages

find . -type d -name tests -prune -exec rm -r {} +
find . -type f \( -name '*.c' -o -name '*.cpp' -o -name '*.pyx' -o -name '*.pyi' \) -delete
rm -rf plotly/labextension bokeh/server/static/js/lib bokeh/server/static/js/compiler.js
# Symbols for debuggers. NumPy's and SciPy's libraries do not load once they are stripped.
find Bio aiohttp fontTools llvmlite numba numcodecs pandas -name '*.so' -exec strip {} +
