"""Loading a scenario into a world, and running it on Mesa or through Numba."""
