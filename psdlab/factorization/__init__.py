"""The result of a numerical search: factors in floating point, and the shape demanded of them."""

from psdlab.factorization.factorization import Factorization
from psdlab.factorization.shape import Shape

__all__ = ["Factorization", "Shape"]
