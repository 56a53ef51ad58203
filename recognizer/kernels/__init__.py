"""The building blocks of cwr's Numba kernels: compiling and caching, SIMD operations, reductions and frame distances.

A kernel releases the GIL and never allocates, so its caller passes in the output and scratch arrays.
"""
