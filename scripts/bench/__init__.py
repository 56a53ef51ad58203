"""The benchmarks behind docs/measurements.md. Run one with `PYTHONPATH=scripts python -m bench.NAME CORPORA`."""
