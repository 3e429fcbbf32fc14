"""Claims as Lean 4 files.

`Lemmas.lean` holds the definitions and every proof. The Python modules write a statement and the
data that proves it. A fault in the data can only make Lean refuse the file, so a reader has to
check the statement alone.

    document     the whole file, and what is left out of it
    names        the statement's numbers, and the entries of X as formulas in them
    field        one algebraic integer t, in which every number is a polynomial
    data         numbers and lists in Lean's syntax, with the precision that they need
    factors      the data of a factorization
    lower_bound  the data of a lower bound
    running      calling `lean`
"""
