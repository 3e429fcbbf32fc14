"""Certificates for people: LaTeX, a SymPy script and displays. The checker uses none of this."""
