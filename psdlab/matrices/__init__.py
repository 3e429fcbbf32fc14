"""Nonnegative matrices: the type, named families, and slack matrices of polytopes."""

from psdlab.matrices.counts import frequencies
from psdlab.matrices.families import (
    FAMILIES,
    correlation,
    cross_polytope,
    cube,
    cut_polytope,
    derangement,
    named,
    polygon,
    prism,
    shape_of,
    squared_distance,
    subset_intersection,
)
from psdlab.matrices.matrix import Matrix, MatrixLike, as_matrix
from psdlab.matrices.parametric.family_matrix import ParametricMatrix
from psdlab.matrices.polytope import Polytope
from psdlab.matrices.slack import slack_matrix

__all__ = [
    "FAMILIES",
    "Matrix",
    "MatrixLike",
    "ParametricMatrix",
    "Polytope",
    "as_matrix",
    "correlation",
    "cross_polytope",
    "cube",
    "cut_polytope",
    "derangement",
    "frequencies",
    "named",
    "polygon",
    "prism",
    "shape_of",
    "slack_matrix",
    "squared_distance",
    "subset_intersection",
]
