"""The result of a numerical search: factors in floating point, and the entries pinned in them."""

from psdlab.factorization.factorization import Factorization

__all__ = ["Factorization"]
