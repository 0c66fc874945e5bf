"""The exact engine: generating functions of kin counts, evaluated in numba and inverted by FFT."""
