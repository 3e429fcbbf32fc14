"""Polytopes in cdd's formats."""

import pytest

from psdlab.matrices.reading import parse_matrix

SQUARE = "0 1 0\n0 0 1\n1 -1 0\n1 0 -1\n"
SQUARE_SLACKS = [[0, 0, 1, 1]] * 4


def cdd(kind, size, rows, before="", after=""):
    return f"* a comment\nname\n{kind}-representation\n{before}begin\n {size}\n{rows}end\n{after}"


def sorted_rows(matrix):
    return [sorted(row) for row in matrix.exact.tolist()]


@pytest.mark.parametrize(
    "text",
    [
        cdd("H", "4 3 integer", SQUARE, after="incidence\nmaximize\n 0 1 1\n"),
        cdd("H", "5 3 rational", SQUARE + "7/2 -1\n -1\n").replace("\n", "\r\n"),
        cdd("V", "5 3 real", "1 0 0\n1 1. 0\n1 0.5 0.5\n1 1 1\n1 0 1\n"),
        cdd("V", "***** 3 rational", "1 0 0\n1 1 0\n1 1 1\n1 0 1\n"),
        cdd("H", "2 3 integer", "1 -1 0\n1 0 -1\n", before="nonnegative\n"),
    ],
)
def test_a_square_has_its_slack_matrix(text):
    matrix = parse_matrix(text)
    assert sorted_rows(matrix) == SQUARE_SLACKS
    assert sorted(matrix.polytope.vertices.tolist()) == [[0, 0], [0, 1], [1, 0], [1, 1]]


def test_linearity_marks_equations():
    rows = "0 1 0 0\n0 0 1 0\n0 0 0 1\n1 -1 -1 -1\n"
    assert parse_matrix(cdd("H", "4 4 integer", rows)).shape == (4, 4)
    triangle = parse_matrix(cdd("H", "4 4 integer", rows, before="linearity 1 4\n"))
    assert sorted_rows(triangle) == [[0, 0, 1]] * 3


def test_printed_doubles_are_recognised():
    h = "0.86602540378443865"
    rows = f"1 1 0\n1 .5 {h}\n1 -.5 {h}\n1 -1 0\n1 -.5 -{h}\n1 .5 -{h}\n"
    hexagon = parse_matrix(cdd("V", "6 3 real", rows))
    assert sorted_rows(hexagon) == [[0, 0, 1, 1, 2, 2]] * 6
    assert "sqrt(3)/2" in hexagon.notes[0]


def test_the_suffix_tells_the_representation_if_the_file_does_not():
    text = f"begin\n4 3 integer\n{SQUARE}end\n"
    assert sorted_rows(parse_matrix(text, "square.ine")) == SQUARE_SLACKS
    with pytest.raises(ValueError, match="H-representation"):
        parse_matrix(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (cdd("V", "3 3 integer", "1 0 0\n0 1 0\n1 0 1\n"), "line 7 .* is a ray"),
        (cdd("V", "2 3 integer", "1 0 0\n1 1 0\n", "linearity 1 2\n"), "is a line"),
        (cdd("V", "2 3 integer", "1 0 0\n-2 1 0\n"), "begins with 1"),
        (cdd("H", "2 3 integer", "0 1 0\n1 -1 0\n"), "unbounded"),
        (cdd("H", "2 2 integer", "-1 1\n0 -1\n"), "empty"),
        (cdd("H", "5 3 integer", SQUARE), "announces 5 rows, but 4"),
        (cdd("H", "4 3 integer", SQUARE.replace("0 0 1", "0 1")), "line 7"),
        (cdd("H", "4 3 integer", SQUARE.replace("0 0 1", "0 x 1")), "row 1, column 1"),
        (cdd("H", "4 3", SQUARE), "rows, columns and type"),
        (cdd("H", "4 3 integer", SQUARE, "linearity 2 1\n"), "a count"),
        (cdd("H", "4 3 integer", SQUARE, "linearity 1 5\n"), "from 1 to 4"),
        (cdd("H", "4 3 integer", SQUARE).replace("end", ""), "truncated"),
        (cdd("H", "4 3 integer", SQUARE) * 2, "exactly once"),
    ],
)
def test_what_is_no_polytope_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_matrix(text)
