"""The polynomial system of a factorization, and the bases in which to write it."""
