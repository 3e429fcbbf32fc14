"""The PSD rank of a family: formulas and witnesses that hold on whole intervals."""
