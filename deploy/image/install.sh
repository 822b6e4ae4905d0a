#!/bin/sh
# install.sh DIST [EXTRA]: installs the wheel in DIST with one extra, at the versions of DIST/requirements.txt,
# and compiles that service's kernels into EYEWALL_COMPILED_KERNELS.
set -eu
wheel=$(find "$1" -name 'eyewall-*.whl')
pip install --no-cache-dir --constraint "$1/requirements.txt" "${wheel}[s3${2:+,$2}]"
if [ -n "${2:-}" ]; then
    NUMBA_CACHE_DIR=$EYEWALL_COMPILED_KERNELS EYEWALL_COMPILED_KERNELS='' eyewall compile "$2"
fi
