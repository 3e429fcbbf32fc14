"""The tolerances that the searches and the rounding share.

They only steer the work. The checker reads none of them, so a wrong one can lose a proof but never
make a false one. A threshold that tunes a single heuristic stands beside that heuristic.
"""

# The error of a fit, |X - fit| / |X|.

# A fit this close counts as a numerical solution. Rounding errors alone come near it.
SOLVED_ERROR = 1e-12
# A search aims a decade lower, so that what it returns is solved with room to spare.
TARGET_ERROR = 1e-13
# Newton's method has reached all that floats can give. A shape's equations hold to this, too.
CONVERGED_ERROR = 2e-14
# Near enough that Newton's method should finish the work, or that a singular solution is near.
NEARLY_SOLVED_ERROR = 1e-6

# What counts as zero among numbers of size about 1. It depends on how they were computed.

# A coordinate of a regular solution, straight from Newton's method in floats.
ZERO_IN_SOLUTION = 1e-11
# A float after some linear algebra on such a solution, which loses a few digits more.
ZERO_IN_FLOATS = 1e-9
# An entry of a representation, in a basis that was itself computed from floats.
ZERO_IN_REPRESENTATION = 1e-8
# A coordinate that has been refined to 160 bits, which are 48 digits.
ZERO_WHEN_REFINED = 1e-35
# The value of an exact formula, evaluated to 448 bits.
ZERO_IN_FORMULA = 2.0**-300

# Singular values of a Jacobian, relative to its greatest. Floats place a double root only to the
# square root of CONVERGED_ERROR, so there a singular value that should vanish is about 1e-7.

# Below the first it is surely zero, and above the second surely not. Between them it is in doubt.
SURELY_SINGULAR, SURELY_REGULAR = 1e-11, 2e-6
# The pseudoinverse that refines a solution ignores those below this.
PSEUDOINVERSE_CUT = 1e-8
# Once the refinement has stalled, those below this are put down to a multiple root.
DEFLATION_CUT = 1e-5
