"""Searches among factorizations that a group of symmetries of X permutes."""
