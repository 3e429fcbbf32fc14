import itertools
import random

import numpy as np
import pytest
import sympy

import psdlab
from psdlab import Certificate, algebraic
from psdlab.algebraic import number
from psdlab.rounding.recognition.exact_candidates import weighted_squares
from psdlab.rounding.recognition.fields import USUAL_HEIGHT, Field
from psdlab.rounding.shortening.quick_field import QuickField
from psdlab.rounding.shortening.spelling import spelled
from psdlab.support.resources import shipped

LIMIT = 600  # never reached, except on a very slow machine


def paper(name):
    return psdlab.load(shipped("certificates") / f"{name}.json")


def random_text(rng, depth):
    if not depth:
        atoms = ["1", "2", "7", "0.25", "phi", "I", "sqrt(2)", "cos(9*pi/7)", "sin(-pi/5)", "own"]
        return rng.choice([*atoms, "root(x^3 - x - 1, 0)", "root(2*x^3 + x + 5, 0)", "sqrt(-3)"])
    x, y = random_text(rng, depth - 1), random_text(rng, rng.randrange(depth))
    return rng.choice(
        [
            f"({x}) + ({y})",
            f"({x}) - ({y})",
            f"-({x})*({y})",
            f"({x})/(9 + ({y})^2*0 + own)",
            f"({x})^3",
        ]
    )


@pytest.mark.parametrize("care", range(3))
def test_spelling_keeps_every_value(care):
    def value(text, definitions):
        names = {"phi": sympy.GoldenRatio, "root": lambda p, i: sympy.CRootOf(p, i).evalf(30)}
        for name, definition in definitions.items():
            names[name] = sympy.sympify(definition, names)
        return complex(sympy.sympify(text, names).evalf(30))

    rng, given = random.Random(care), {"own": "1 - sqrt(3)"}
    texts = [random_text(rng, rng.randrange(3)) for _ in range(25)] * 2
    new, definitions = spelled(texts, given, care=care)
    for text in set(texts):
        assert value(new[text], definitions) == pytest.approx(value(text, given), abs=1e-12)


def test_spelling_names_what_repeats_and_reuses_it():
    texts = ["sqrt(1 + sqrt(2))"] * 3 + ["-sqrt(sqrt(2) - 1)", "1/2", "1/2", "1/2"]
    new, definitions = spelled(texts, {})
    assert definitions == {"c": "sqrt(1+sqrt(2))"}
    assert list(new.values()) == ["c", "-1/c", "1/2"]


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("generators", [["sqrt(5)"], ["cos(2*pi/7)", "sqrt(2)"], ["2^(1/3)"]])
def test_quick_arithmetic_agrees_with_the_checker(generators, is_complex):
    field = Field(USUAL_HEIGHT)
    assert all(field.include(number(text), 8) for text in generators)
    quick = QuickField(field, is_complex)
    x = number(f"{generators[0]} + 3" + " - I/2" * is_complex)
    y = number(f"1/3 - {generators[-1]}")
    u, v = quick.of_number(x), quick.of_number(y)
    assert number((u.conjugate * v.inverse + -u).text) == x.conjugate() / y - x
    assert u * v * u.inverse is v


def test_weighted_squares_add_up_to_the_matrix():
    a = sympy.Matrix([[0, 0], [1, sympy.I], [2, 2 * sympy.I], [sympy.sqrt(2), 5]])
    M = (a * a.H).expand()
    squares = weighted_squares([list(map(number, row)) for row in M.tolist()])
    assert len(squares) == 2
    for p, q in itertools.product(range(4), repeat=2):
        assert sum(w * v[p] * v[q].conjugate() for w, v in squares) == number(M[p, q])


@pytest.mark.parametrize(("name", "most"), [("pentagon", 71), ("p4-symmetric", 24), ("square", 20)])
def test_simplify_keeps_the_claim_and_is_no_longer(proves, name, most):
    before = paper(name)
    after = psdlab.simplify(before, LIMIT)
    proves(after, before.to_factorization())
    assert after.length <= min(most, before.length)
    assert after.to_document()["claims"] == before.to_document()["claims"]


def test_simplify_undoes_a_bad_basis_and_keeps_blocks():
    M = sympy.diag(sympy.Matrix([[3, 7], [-5, 11]]), sympy.Rational(13, 17))
    a = [sympy.Matrix(v) for v in ([1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1])]
    X = [[(u.dot(v)) ** 2 for v in a] for u in a]
    before = Certificate.from_factors(
        X, [M * u for u in a], [M.inv().T * v for v in a], blocks=(2, 1)
    )
    after = psdlab.simplify(before, LIMIT)
    assert psdlab.verify(after).ok and after.blocks == (2, 1)
    assert after.length == 10 < before.length


def test_simplify_tells_apart_numbers_that_are_very_near():
    x = "1 + 10^-200"
    before = Certificate.from_factors([[1], [f"({x})^2"]], [[1], [x]], [[1]])
    after = psdlab.simplify(before, 2)
    assert psdlab.verify(after).ok and after.length <= before.length


def test_a_box_gets_fewer_digits():
    X = [["root(x^37 - x - 1, 0)"]]
    centre = str(sympy.sqrt(algebraic.parse(X[0][0])).evalf(40))
    box = Certificate.from_box(X, [[centre]], [[1]], [("a", 0, 0, 0)], "1e-30")
    after = psdlab.simplify(box, LIMIT)
    assert after.kind == "interval" and psdlab.verify(after).ok and after.length < 15
    assert np.isclose(after.center.a[0].item(), float(centre))


def test_simplify_refuses_what_is_no_proof():
    with pytest.raises(ValueError, match="is wrong"):
        psdlab.simplify(Certificate.from_factors([[2]], [[1]], [[1]]))
    with pytest.raises(ValueError, match="expected a Certificate"):
        psdlab.simplify([[2]])
    assert psdlab.simplify(square := paper("square"), time_limit=0) is square
