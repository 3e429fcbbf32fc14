import json
from pathlib import Path

import numpy as np
import pytest

import psdlab
from psdlab import Factorization, matrices
from psdlab.factorization import Shape
from psdlab.search import check_options

SAMPLES = Path(__file__).parents[1] / "samples"
QUBIT = [[1, 0, "1/2", "1/2"], [0, 1, "1/2", "1/2"], ["1/2", "1/2", 1, 0], ["1/2", "1/2", 0, 1]]
POVMS = [[0, 1], [2, 3]]
A00, A01, A10, A11 = (("A", 0, row, column) for row in (0, 1) for column in (0, 1))
a00, a01 = ("a", 0, 0, 0), ("a", 0, 0, 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"blocks": (1, 2)}, "add up to k = 2"),
        ({"blocks": (2, 0)}, "each size in blocks"),
        ({"blocks": 2}, "list of sizes"),
        ({"blocks": (1, 1), "pins": {A01: 1}}, "outside the blocks"),
        ({"blocks": (1, 1), "pins": {a00: 1}, "ties": [(a01, a00, 2)]}, "tie 0 makes a.* outside"),
        ({"blocks": (1, 1), "method": "sdp"}, "blocks"),
        ({"pins": {A00: -1}}, "diagonal of a PSD matrix"),
        ({"pins": {A00: "I"}, "field": "complex"}, "diagonal of a PSD matrix"),
        ({"pins": {A01: 1, A10: 2}}, "cannot be both"),
        ({"pins": {A01: "I", A10: "I"}, "field": "complex"}, "cannot be both"),
        ({"pins": {A00: 1, A11: 1, A01: 2}}, "would not be PSD"),
        ({"pins": {A00: 0, A01: "1/100"}}, "would not be PSD"),
        ({"pins": {("B", 0, 2, 0): 1}}, "2 x 2"),
        ({"pins": {A00: 1}, "method": "cd-gs"}, "cannot hold"),
        ({"pins": {A00: 1, ("B", 0, 0, 0): 2}, "symmetric": True}, "symmetric factors are equal"),
        ({"pins": {a00: 1, a01: 1}, "ties": [(a00, a01, -1)]}, "cannot be both"),
        ({"ties": [(a00, ("b", 9, 0, 0))]}, "tie 0: side b has factors 0 to 3"),
        ({"ties": [(a00, a01)], "ranks": 1}, "tie 0: a.0. is 2 x 1"),
        ({"ties": [(a00, a01, "I")]}, "complex"),
        ({"ties": [(a00, a01, "__import__('os')")]}, "tie 0"),
        ({"ties": (a00, a01, 1)}, "tie 0 must be"),
        ({"ties": {a00: a01}}, "ties must be a list"),
        ({"measurements": [[0, 2]]}, "must sum to 1, but in row 0 they sum to 1.5"),
        ({"measurements": [[0, 4]]}, "from 0 to 3"),
        ({"measurements": [[0, 1, 1]]}, "twice"),
        ({"measurements": [[]]}, "empty"),
        ({"measurements": [0, 1]}, "lists of columns"),
        ({"measurements": POVMS, "pins": {A00: 2}}, "trace 1"),
        ({"measurements": POVMS, "pins": {("B", j, 0, 1): "1/4" for j in (0, 1)}}, "add up to I"),
        ({"weights": -np.eye(4)}, r"entry \(0, 0\) is negative"),
        ({"weights": np.full((4, 4), np.nan)}, "not finite"),
        ({"weights": np.ones((4, 3))}, "shape"),
        ({"weights": np.zeros((4, 4))}, "nothing to fit"),
        ({"weights": "heavy"}, "real numbers"),
        ({"group": [([1, 0, 2, 3], [0, 1, 2, 3])]}, "not a symmetry"),
        ({"group": "all", "blocks": (1, 1)}, "cannot be combined"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        check_options(QUBIT, 2, **options)


def test_ranks_too_low_for_a_measurement_are_refused():
    with pytest.raises(ValueError, match="too few for the identity"):
        check_options(QUBIT, 3, measurements=POVMS, ranks=1)


@pytest.mark.parametrize(
    ("row", "is_accepted"),
    [
        ([0.333333, 0.333333, 0.333333], True),
        ([0.1 + 0.2, 0.3, 0.4], True),
        ([0.333, 0.333, 0.333], True),
        ([0.3, 0.3, 0.3], False),
        ([0.333333, 0.333333, 0.333], False),
        ([30, 30, 40], False),
    ],
)
def test_probabilities_may_miss_1_only_by_their_rounding(row, is_accepted):
    if is_accepted:
        assert check_options([row], 3, measurements=[[0, 1, 2]]).shape.measurements == ((0, 1, 2),)
    else:
        with pytest.raises(ValueError, match="must sum to 1"):
            check_options([row], 3, measurements=[[0, 1, 2]])


def test_a_missing_probability_may_make_up_the_sum_but_not_lower_it():
    options = {"measurements": [[0, 1, 2]], "weights": [[1, 1, 0]]}
    check_options([[0.25, 0.25, 9]], 3, **options)
    with pytest.raises(ValueError, match=r"sum to 1\.25"):
        check_options([[0.5, 0.75, 0]], 3, **options)


def test_a_shape_survives_json():
    ties = [(a00, ("b", 1, 1, 0), "-sqrt(2)"), (A01, ("B", 2, 0, 1), 0.5 + 1j)]
    options = {"pins": {A00: "1/3"}, "ties": ties, "measurements": POVMS}
    options["group"] = psdlab.symmetries(QUBIT).subgroups()[1]
    shape = Shape.of(QUBIT, 2, field="complex", ranks=(1, 2), blocks=[2], **options)
    assert Shape.from_document(json.loads(json.dumps(shape.to_document())), QUBIT) == shape
    assert Shape.of(QUBIT, 2, **shape.options()) == shape


def qubit(**demands):
    roots = [[[1], [0]], [[0], [1]], [[0.5**0.5], [0.5**0.5]], [[0.5**0.5], [-(0.5**0.5)]]]
    return Factorization(QUBIT, roots, roots, **demands)


@pytest.mark.parametrize(
    "demands",
    [
        {"pins": {A00: "1/2"}},
        {"ties": [(a00, ("a", 1, 0, 0), 1)]},
        {"blocks": (1, 1)},
        {"measurements": [[0, 2]]},
        {"group": [([1, 0, 2, 3], [1, 0, 2, 3])], "representation": [np.eye(2)]},
    ],
)
def test_a_fit_that_breaks_a_demand_is_not_solved(demands):
    assert qubit().error < 1e-15
    assert qubit(**demands).error == qubit(**demands).violation >= 0.5


def test_a_group_that_was_only_found_goes_when_the_factors_lose_it():
    swap = {"group": [([1, 0, 2, 3], [1, 0, 2, 3])], "representation": [[[0, 1], [1, 0]]]}
    f = qubit(**swap, group_was_found=True)
    assert (f.group.order, f.shape.group) == (2, None)
    assert Factorization.from_document(f.to_document()).group == f.group
    assert f.with_shape(pins={a00: 2}).group is None


def test_a_gauge_pin_that_the_user_changes_is_the_users():
    f = qubit(pins={a00: 1, ("b", 0, 0, 0): 1}, gauge_pins=[a00, ("b", 0, 0, 0)])
    assert f.with_shape(pins=f.pins | {a00: 2}).gauge_pins == {("b", 0, 0, 0)}


def test_the_error_is_weighted_and_blind_to_missing_entries():
    weights = np.array([[4.0, 1, 0]])
    expected = np.sqrt((4 * 1 + 1 * 4) / (4 * 4 + 1 * 9))
    for X in [[2, 3, 1e9]], np.array([[2, 3, np.nan]]), [[2, "3", None]], np.array([[2, 3, -1]]):
        f = Factorization(X, [[[1]]], [[[1]]] * 3, weights=weights)
        assert f.error == pytest.approx(expected)
        assert f.residual().tolist() == [[1, 2, 0]]
    masked = Factorization(np.ma.masked_invalid([[2, 3, np.nan]]), [[[1]]], [[[1]]] * 3)
    assert masked.weights.tolist() == [[1, 1, 0]]


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
def test_every_demand_is_saved(tmp_path, suffix):
    f = psdlab.load(SAMPLES / "factorization-v2.json")
    f.save(tmp_path / f"f{suffix}")
    g = psdlab.load(tmp_path / f"f{suffix}")
    assert g.to_document() == json.loads((SAMPLES / "factorization-v2.json").read_text())
    assert g.shape == f.shape and g.error < 1e-14
    assert (g.measurements, g.blocks, g.group.order) == (((0, 1), (2, 3)), (2,), 2)
    assert g.ties and g.gauge_pins and g.was_stopped and g.weights[0, 0] == 2


def test_a_file_with_nothing_new_stays_readable_by_the_first_release():
    assert qubit(pins={a00: 1}).to_document()["version"] == 1
    assert qubit(pins={A00: 1}).to_document()["version"] == 2


@pytest.mark.parametrize(
    "key", ["ties", "blocks", "measurements", "weights", "gauge_pins", "group"]
)
@pytest.mark.parametrize("value", [[[]], [None], "x", [[{}, [], 1, 2]], {"shape": 1}])
def test_a_damaged_demand_in_a_file_is_a_value_error(key, value):
    document = json.loads((SAMPLES / "factorization-v2.json").read_text())
    with pytest.raises(ValueError):
        Factorization.from_document(document | {key: value})


def test_the_sample_checkpoint_holds_its_group():
    best = psdlab.load(SAMPLES / "checkpoint-v2.json").best
    assert (best.X.label, best.group.order) == (matrices.polygon(5).label, 5)
    assert best.violation < 1e-12 and best.pins
