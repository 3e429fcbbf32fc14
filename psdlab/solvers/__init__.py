"""Local methods: each improves one starting point, behind the protocol in `problem`."""

from psdlab.solvers import coordinate_descent, fpgm, levenberg_marquardt, sdp
from psdlab.solvers.problem import Solver

# Each method, and the names of the tuning options that it takes.
SOLVERS: dict[str, tuple[Solver, tuple[str, ...]]] = {
    "cd-gs": (coordinate_descent.gauss_southwell, ("alpha", "gamma")),
    "cd-cyclic": (coordinate_descent.cyclic, ("gamma",)),
    "fpgm": (fpgm.solve, ("delta",)),
    "sdp": (sdp.solve, ()),
    "lm": (levenberg_marquardt.solve, ()),
}
