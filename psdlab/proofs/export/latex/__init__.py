"""A claim as a theorem with its proof, in LaTeX that needs only amsmath."""
