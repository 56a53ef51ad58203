#!/usr/bin/env bash
# Run the demo and the kernels' tests as on a 64-bit Raspberry Pi 4, under emulation. Arguments replace those tests.
# Debian: qemu-user mmdebstrap. What is fetched and compiled stays in build/arm, so a second run is much quicker.
# Whisper's tests need its model: XDG_DATA_HOME=$PWD/build/data cwr fetch
set -euo pipefail
cd "$(dirname "$0")/.."
arm=$PWD/build/arm
mkdir -p "$arm"

if [ ! -e "$arm/installed" ]; then
  rm -rf "$arm/root" "$arm/site"
  mmdebstrap --quiet --variant=extract --architectures=arm64 --include=python3,libstdc++6,libgomp1 bookworm "$arm/root"
  python3 -m pip wheel --quiet --no-deps --wheel-dir "$arm/wheels" . python_speech_features
  python3 -m pip install --quiet --target "$arm/site" --find-links "$arm/wheels" --only-binary :all: \
    --python-version 3.11 --platform manylinux2014_aarch64 --platform=manylinux_2_{26,27,28}_aarch64 \
    "$arm"/wheels/cwr-*.whl hypothesis pytest pytest-xdist
  touch "$arm/installed"
fi

export PYTHONPATH=$PWD:$arm/site NUMBA_CACHE_DIR=$arm/kernels OPENBLAS_NUM_THREADS=1
python=(qemu-aarch64 -cpu cortex-a72 -L "$arm/root" "$arm/root/usr/bin/python3.11")
"${python[@]}" -c 'import platform, numba; print(platform.machine(), "with Numba", numba.__version__)'
"${python[@]}" -m recognizer demo
[ $# -gt 0 ] || set -- tests/{frontend,search,confidence,matchers,second_pass/test_whisper.py}
spawns=tests/frontend/test_filterbank.py::test_a_later_start # it starts another Python, which QEMU would not emulate
"${python[@]}" -m pytest --deselect $spawns "$@"
