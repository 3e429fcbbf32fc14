"""The trusted code. It takes a saved document to a verdict, on Python and FLINT alone.

Nothing here imports the rest of psdlab. NumPy proposes a matrix for Krawczyk's test. Only an
exhaustion also trusts NumPy's IEEE arithmetic, and Numba's if that is installed.
"""
