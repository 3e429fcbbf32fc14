"""What "solved" means, as a relative error |X - fit| / |X|. Neither number is a proof."""

# A fit this close counts as a numerical solution. Rounding errors alone come near it.
SOLVED_ERROR = 1e-12
# A search aims a decade lower, so that what it returns is solved with room to spare.
TARGET_ERROR = 1e-13
