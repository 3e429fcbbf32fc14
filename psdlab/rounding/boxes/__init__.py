"""Candidates for interval certificates: a small box that holds an exact solution."""
