import itertools
import math
import pickle

import numpy as np
import pytest

import psdlab
from psdlab.matrices import named
from psdlab.symmetry import Group, as_group, scales_of, symmetries
from psdlab.symmetry.group import first_of_orbits


def disguised(X, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.permutation(rng.permutation(np.asarray(X)), axis=1)
    return X * rng.uniform(0.1, 9, X.shape[1]) * rng.uniform(0.1, 9, (len(X), 1))


@pytest.mark.parametrize(
    ("matrix", "name", "order", "classes"),
    [  # a dihedral group has d(n) cyclic classes, and two or one more for each divisor
        ("polygon:9", "D9", 18, 6),
        ("polygon:12", "D12", 24, 16),
        ("cube:3", "C2 x S4", 48, 33),
        ("subsets:5", "S5", 120, 19),
        ("correlation:4", "S4", 24, 11),
        ("cube:4", "order 384", 384, 193),
    ],
)
def test_known_groups_and_their_numbers_of_classes(matrix, name, order, classes):
    X = np.asarray(named(matrix))
    G = symmetries(X)
    subgroups = G.subgroups(time_limit=None)
    assert (G.name, G.order, len({H.name for H in subgroups})) == (name, order, classes)
    assert [H.order for H in subgroups] == sorted((H.order for H in subgroups), reverse=True)
    for H in subgroups:
        assert Group(H.shape, H.generators).order == H.order
        for rows, columns in H.generators:
            np.testing.assert_allclose(X[np.ix_(rows, columns)], X, atol=1e-12)
    assert symmetries(disguised(X)).order == order


@pytest.mark.parametrize("seed", range(8))
def test_the_order_is_that_of_a_count_by_force(seed):
    X = np.random.default_rng(seed).integers(2 + seed % 2, size=(4, 4))
    orders = list(itertools.permutations(range(4)))
    kept = [(p, q) for p in orders for q in orders if (X[np.ix_(p, q)] == X).all()]
    assert symmetries(X, scaled=False).order == len(kept)
    assert symmetries(X, scaled=False, symmetric=True).order == sum(p == q for p, q in kept)


def test_the_scales_make_a_disguised_matrix_symmetric():
    X = disguised(named("polygon:30"))
    G = symmetries(X)
    Y = X / np.outer(*scales_of(X, G))
    for rows, columns in G.generators:
        np.testing.assert_allclose(Y[np.ix_(rows, columns)], Y, rtol=1e-11)
    assert symmetries(X, scaled=False).order == 1
    assert scales_of(named("polygon:5"), symmetries(named("polygon:5"))) is None


def test_a_generic_matrix_has_no_symmetry():
    G = symmetries(np.random.default_rng(0).random((6, 5)))
    assert (G.order, G.name, [H.name for H in G.subgroups()]) == (1, "C1", ["C1"])


def test_a_huge_group_gives_a_sample_of_subgroups():
    G = symmetries(named("derangement:8"))
    assert (G.name, G.order) == ("S8", math.factorial(8))
    with pytest.warns(psdlab.Notice, match="too many subgroups"):
        subgroups = G.subgroups()
    assert len(subgroups) > 10 and all(G.order % H.order == 0 for H in subgroups)


def test_a_group_survives_saving_and_pickling():
    H = as_group(named("polygon:8"), "C4")
    for copy in Group.from_document(H.to_document()), pickle.loads(pickle.dumps(H)):
        assert (copy, copy.name, copy.order) == (H, "C4", 4)


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ([([1, 0, 2, 3, 4], [0, 1, 2, 3, 4])], "generator 0 is not a symmetry"),
        ([([0, 0, 2, 3, 4], [0, 1, 2, 3, 4])], "row permutation of generator 0"),
        ([([0, 1, 2, 3, 4], [0.0, 1, 2, 3, 4])], "column permutation of generator 0"),
        ([[1, 2, 3, 4, 0]], r"must be \(row permutation, column permutation\)"),
        ("C3", "it has D5, C5, C2, C1"),
        (5, "not a value of type int"),
        (Group((4, 4), []), "for a 4 x 4 matrix"),
    ],
)
def test_a_wrong_group_is_refused(group, message):
    with pytest.raises(ValueError, match=message):
        as_group(named("polygon:5"), group)


@pytest.mark.parametrize(
    ("matrix", "orders"), [("polygon:8", [2, 2, 2, 4, 8]), ("polygon:11", [2, 11])]
)
def test_there_is_a_cyclic_subgroup_for_each_class(matrix, orders):
    X = named(matrix)
    found = symmetries(X).cyclic_subgroups(24)
    assert sorted(H.order for H in found) == orders
    assert all(as_group(X, H).table.order == H.order for H in found)


def test_a_cyclic_group_is_found_by_name_among_too_many_to_list():
    X = named("derangement:60")
    with pytest.warns(psdlab.Notice, match="C60 is taken as"):
        H = as_group(X, "C60")
    assert (H.table.order, len(H.generators), len(H.row_orbits)) == (60, 1, 1)
    assert scales_of(X, H) is None


def test_a_name_that_a_sample_lacks_is_not_said_not_to_exist():
    with pytest.raises(ValueError, match=r"too many .* none named 'C9' was found; give its gen"):
        as_group(named("derangement:7"), "C9")


def test_orbits_are_the_connected_components():
    rng = np.random.default_rng(0)
    for count in (0, 1, 1, 2):
        moves = np.tile(np.arange(30), (count, 1))
        for move in moves:
            some = rng.permutation(30)[:18]
            move[some] = rng.permutation(some)
        reached = np.linalg.matrix_power(np.eye(30) + np.eye(30)[moves].sum(axis=0), 30) > 0
        assert first_of_orbits(moves).tolist() == reached.argmax(axis=1).tolist()
