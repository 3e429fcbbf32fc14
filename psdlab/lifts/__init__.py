"""Semidefinite descriptions of polytopes, from certificates."""

from psdlab.lifts.spectrahedron import Lift, lift

__all__ = ["Lift", "lift"]
