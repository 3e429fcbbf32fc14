"""The polynomial system of a factorization, its bases, and the ways to its other solutions."""
