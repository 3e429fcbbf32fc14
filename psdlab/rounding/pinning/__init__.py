"""Closed forms that need no symmetry: pin a solution until it is isolated, and recognise it."""
