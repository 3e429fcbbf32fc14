"""The parts of the standalone scripts: a second checker that needs only SymPy and its mpmath.

It shares no code with `psdlab.checker`. `export.script` joins what a claim needs into one file,
so these modules import names only from each other, and no two define the same one.
"""
