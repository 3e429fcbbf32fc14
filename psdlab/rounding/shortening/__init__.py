"""Fewer characters for the same exact factorization: a better basis, and better text."""
