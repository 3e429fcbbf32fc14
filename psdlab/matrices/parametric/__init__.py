"""Matrices and polytopes that depend on one real parameter."""
