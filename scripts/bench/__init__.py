"""The measurements of docs/measurements.md. Run one with: PYTHONPATH=scripts python -m bench.NAME"""
