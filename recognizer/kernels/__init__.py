"""Compiling, SIMD lanes, and the distances that every search and the judge need."""
