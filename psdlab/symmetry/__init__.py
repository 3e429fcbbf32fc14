"""Groups of row and column permutations, their orbits and their representations."""

from psdlab.symmetry.automorphisms import GroupLike, as_group, scales_of, symmetries
from psdlab.symmetry.group import Generator, Group

__all__ = ["Generator", "Group", "GroupLike", "as_group", "scales_of", "symmetries"]
