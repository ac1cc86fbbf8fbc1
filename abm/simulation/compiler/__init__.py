"""All that knows of Numba: it turns the marked code of the simulation into one cached kernel."""
