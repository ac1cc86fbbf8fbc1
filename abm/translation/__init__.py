"""Compiles a user's subclass of Predator, if its tables are sure to equal those of the `mesa` engine.

Each overridden step is rewritten as plain functions of floats, which Numba compiles and the cached kernel
calls by address. Only what is listed here is translated, and all else is refused with its line. Whatever
can be seen only in the run, such as an error, stops the compiled code, and Python takes over.

Start at program.py. Only runtime.py knows of Numba.
"""
