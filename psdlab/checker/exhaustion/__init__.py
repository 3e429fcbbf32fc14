"""The lower bound by exhaustion. docs/exhaustion.md proves it, in the order of these files.

`plan` reads the witness, `coverage` shows that its patterns of inner ranks cover every
factorization, `systems` turns a pattern into polynomial systems in boxes, and `kernel` shows that
a box holds no solution. `frontier` keeps the boxes of a long replay. `simplex` and `guidance` only
propose.
"""
