"""Local methods: each improves one starting point, behind the protocol in `problem`."""

from collections.abc import Callable

from psdlab.solvers import coordinate_descent, fpgm, levenberg_marquardt, sdp
from psdlab.solvers.problem import Point
from psdlab.solvers.residuals import jacobian

__all__ = ["SOLVERS", "jacobian"]

# Each method, and the names of the tuning options that it takes.
SOLVERS: dict[str, tuple[Callable[..., Point], tuple[str, ...]]] = {
    "cd-gs": (coordinate_descent.gauss_southwell, ("alpha", "gamma")),
    "cd-cyclic": (coordinate_descent.cyclic, ("gamma",)),
    "fpgm": (fpgm.solve, ("delta",)),
    "sdp": (sdp.solve, ()),
    "lm": (levenberg_marquardt.solve, ()),
}
