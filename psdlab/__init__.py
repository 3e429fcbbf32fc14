"""Find positive semidefinite factorizations, shape them by pinning entries, and prove them."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from psdlab import algebraic, matrices, rounding, symmetry
    from psdlab.factorization import Factorization
    from psdlab.lifts import lift
    from psdlab.loading import load
    from psdlab.matrices import Matrix, ParametricMatrix
    from psdlab.matrices.reading import read_matrix
    from psdlab.proofs import Certificate, verify
    from psdlab.ranks import cpsd_rank, plan_exhaustion, psd_rank, sqrt_rank
    from psdlab.rounding import CertificationError, certify, simplify
    from psdlab.search import factorize, sweep
    from psdlab.support.notices import Notice
    from psdlab.symmetry import symmetries
    from psdlab.workbench import Workbench

__all__ = [
    "Certificate",
    "CertificationError",
    "Factorization",
    "Matrix",
    "Notice",
    "ParametricMatrix",
    "Workbench",
    "algebraic",
    "certify",
    "cpsd_rank",
    "factorize",
    "lift",
    "load",
    "matrices",
    "plan_exhaustion",
    "psd_rank",
    "read_matrix",
    "rounding",
    "simplify",
    "sqrt_rank",
    "sweep",
    "symmetries",
    "symmetry",
    "verify",
]

# Each name is imported on first use: SymPy, Numba and Jupyter together take seconds to load.
_HOMES = {
    "factorization": ("Factorization",),
    "lifts": ("lift",),
    "loading": ("load",),
    "matrices": ("Matrix", "ParametricMatrix"),
    "matrices.reading": ("read_matrix",),
    "proofs": ("Certificate", "verify"),
    "ranks": ("cpsd_rank", "plan_exhaustion", "psd_rank", "sqrt_rank"),
    "rounding": ("CertificationError", "certify", "simplify"),
    "search": ("factorize", "sweep"),
    "support.notices": ("Notice",),
    "symmetry": ("symmetries",),
    "workbench": ("Workbench",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    if name in __all__ or name in _HOMES:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
