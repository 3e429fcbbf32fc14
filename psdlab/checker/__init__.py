"""The trusted code. It takes a saved document to a verdict, on Python and FLINT alone.

Nothing here imports the rest of psdlab. NumPy only proposes a matrix for Krawczyk's test.
"""
