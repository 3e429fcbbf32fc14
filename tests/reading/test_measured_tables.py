"""Error bars, counts, labels that are numbers, and polytopes that must not pass for matrices."""

import json
import re
import warnings

import pytest
from sympy import Rational

from psdlab.matrices.reading import parse_matrix, parse_options
from psdlab.support.labels import Labels
from psdlab.support.notices import Notice


def exact(*rows):
    return [[Rational(x) for x in row.split()] for row in rows]


VALUES, BARS = exact("0.73 0.27", "0.50 1.25"), exact("0.04 0.03", "0.10 0.12")
PAIRS = [[("0.73", "0.04"), ("0.27", "0.03")], [("0.50", "0.10"), ("1.25", "0.12")]]
SPELLINGS = [
    *(f"{{v}}{sign}{{e}}" for sign in ("±", " ± ", " ±", "+-", " +- ", " +/- ", "+/-", r" \pm ")),
    "{v} ({e})",
    "{v}({e})",
    "{v}({digits})",
    "{v} ({digits})",
]


def spelled(spelling, delimiter):
    cells = ([spelling.format(v=v, e=e, digits=int(e[2:])) for v, e in row] for row in PAIRS)
    return [delimiter.join(row) for row in cells]


def assert_measured(text, **options):
    X = parse_matrix(text, **options)
    assert (X.exact.tolist(), X.error_bars.exact.tolist()) == (VALUES, BARS)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_of_error_bars_in_each_layout(spelling):
    for delimiter in (",", ", ", ";", "\t", " ", " | "):
        first, second = spelled(spelling, delimiter)
        assert_measured(f"{first}\n{second}\n")
        header = delimiter.join(["state", "up", "down"])
        assert_measured(f"Run of May\n{header}\nH{delimiter}{first}\nV{delimiter}{second}\n")
        if "," not in delimiter:
            assert_measured(f"{first}\n{second}".replace(".", ","))
    assert_measured("[[{}], [{}]]".format(*spelled(spelling, ", ")))
    assert_measured("[{}; {}]".format(*spelled(spelling, " ")))
    assert_measured(
        r"\begin{{tabular}}{{cc}} ${}$ \\ ${}$ \end{{tabular}}".format(*spelled(spelling, "$ & $"))
    )


@pytest.mark.parametrize(
    "text",
    [
        "7.3(4)e-1,(2.7 ± 0.3)e-1\n(5.0+/-1.0)e-01,(125 ± 12)×10⁻²",
        "7.3e-1 ± 4e-2,2.7e-1 (3e-2)\n1/2 ± 1/10,125(12)*10^-2",
        "{{Around[0.73, 0.04], Around[0.27, 0.03]}, {Around[0.5, 0.1], Around[1.25, 0.12]}}",
        r"\begin{matrix} 0.73{\pm}0.04 & \num{0.27(3)} \\ \frac12\pm0.1 & "
        r"(12.5\pm1.2)\times10^{-1} \end{matrix}",
        "state,p,error,q,error\nH,0.73,0.04,0.27,0.03\nV,0.5,0.1,1.25,0.12",
        "p;σ(p);q;q_std\n0,73;0,04;0,27;0,03\n0,5;0,1;1,25;0,12",
    ],
)
def test_other_ways_to_state_the_bars(text):
    assert_measured(text)


def test_the_notice_shows_how_bars_were_read_and_which_entries_have_none():
    with pytest.warns(Notice, match=r"'640\(25\)' is 640 with a bar of 25.* '0', are .* exact"):
        X = parse_matrix("640(25),0")
    assert X.error_bars.values.tolist() == [[25, 0]]
    gaps = parse_matrix("640+-25,\n,81+-9", missing=True)
    assert gaps.missing.tolist() == [[False, True], [True, False]]
    assert parse_matrix("1,2").error_bars is None


@pytest.mark.parametrize(
    "cell",
    [
        "0.62+0.03-0.02",
        "0.62 -0.02 +0.03",
        "0.62 +0.03/-0.02",
        "0.62(+0.03-0.02)",
        "0.62^(+0.03)_(-0.02)",
        "0.73 (4) (2)",
        "0.73 ± 0.04 ± 0.02",
        "0.73+-0.04+-0.02",
        "0.62 (0.65-0.59)",
        "0.65-0.59",
        "640-+25",
        "640 + -25",
        "640+-sqrt(640)",
        "6.2 ± 0.3 × 10^-1",
        "(0.03)",
    ],
)
def test_arithmetic_with_a_second_meaning_is_refused(cell):
    with pytest.raises(ValueError, match=r"row 1, column 1 .* may be .* put = before"):
        parse_matrix(f"1;2\n3;{cell}")


def test_plain_arithmetic_stays():
    X = parse_matrix("=0.65-0.59;=2 (3);1 - 0.25;2(1-1/4);5 + 1;=640+-25")
    assert X.exact.tolist() == exact("0.06 6 0.75 1.5 6 615")
    assert X.error_bars is None


def test_bars_that_cannot_be_kept_are_refused():
    with pytest.raises(ValueError, match="has an error bar"):
        parse_matrix("0 0\n1.0(1) 0\n0 1", read_as="points")
    with pytest.raises(ValueError, match="between columns"):
        parse_matrix(r"\begin{tabular}{r@{$\pm$}l} 0.5 & 0.1 \\ 0.7 & 0.2 \end{tabular}")


FIRST, SECOND = {"11": 60, "00": 40}, {"01": 5, "00": 90, "10": 7}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([FIRST, SECOND]),
        json.dumps([FIRST, SECOND], indent=2),
        json.dumps({"bell": FIRST, "zero": SECOND}),
        json.dumps({"shots": 100, "counts": [FIRST, SECOND]}),
        f"{json.dumps(FIRST)}\n{json.dumps(SECOND)}\n",
        f"{FIRST}\n{SECOND}\n",
        f"# from the device\ncounts = [{FIRST},\n {SECOND},\n]",
        "[Counter({3: 60, 0: 40}), Counter({0: 90, 2: 7, 1: 5})]",
        '[{"0x3": 60, "0x0": 40}, {"0x1": 5, "0x0": 90, "0x2": 7}]',
    ],
)
def test_dictionaries_of_counts(text):
    with pytest.warns(Notice, match="read as counts"):
        X = parse_matrix(text)
    assert X.exact.tolist() == [[40, 0, 0, 60], [90, 5, 7, 0]]
    assert X.measurements == [[0, 1, 2, 3]]


def test_counts_by_state_and_measurement():
    H, D = {"Z": {"0": 9}, "X": {"+": 4, "-": 6}}, {"X": {"+": 8}, "Z": {"1": 3, "0": 2}}
    for runs in ({"H": H, "D": D}, [[H["Z"], H["X"]], [D["Z"], D["X"]]]):
        X = parse_matrix(json.dumps(runs))
        assert X.exact.tolist() == [[9, 0, 4, 6], [2, 3, 8, 0]]
        assert X.measurements == [[0, 1], [2, 3]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[{"theta": 0, "n": 5}, {"theta": 45, "n": 7}]', "not counts"),
        ('[{"0": 1, "1": 2, "0": 3}]', "twice|repeat"),
        ('[{"0": 1, "1": -2}]', "negative"),
        ('[{"0": 1, "1": 2}, {"0": ', "truncated"),
        ('[[{"0": 1, "1": 2}], [{"0": 1}, {"1": 1}]]', "different measurements"),
    ],
)
def test_dictionaries_that_are_no_counts_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_matrix(text)


COUNTS = [[810, 190], [75, 925], [505, 495]]


def table(header, labels, delimiter):
    rows = [[*label.split(), *row] for label, row in zip(labels, COUNTS, strict=True)]
    return "\n".join(delimiter.join(map(str, row)) for row in [header.split(), *rows] if row)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "  "])
@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("", ['"1"', '"2"', '"3"']),
        ("", ['"10"', '"20"', '"45"']),
        ('"V1" "V2"', ['"1"', '"2"', '"3"']),
        ('"0" "1"', [""] * 3),
        ("", ["1)", "2)", "3)"]),
        ("", ["(1)", "(2)", "(3)"]),
        ("", ["|0>", "|1>", "|+>"]),
        ("<0| <1|", ["|H⟩", "|V⟩", "|D⟩"]),
        ("source 1 2", ["1", "2", "3"]),
    ],
)
def test_labels_that_are_numbers_are_skipped(header, labels, delimiter):
    assert parse_matrix(table(header, labels, delimiter)).exact.tolist() == COUNTS


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("input 0 1", ["H", "V", "D"]),
        ("Zustand 0 1", ["H", "V", "D"]),
        ("0 1", [""] * 3),
        ("V1 V2", ["1", "2", "3"]),
        ("angle up down", ["0", "30", "90"]),
        ("Winkel H V", ["0", "30", "90"]),
        ("plate(deg) up down", ["45", "0", "22.5"]),
        ("", ["0", "22.5", "45"]),
        ("", ["1", "2", "3"]),
    ],
)
def test_numbers_that_may_be_labels_draw_advice_that_works(header, labels, delimiter):
    text = table(header, labels, delimiter)
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        try:
            parse_matrix(text)
            said = " ".join(str(notice.message) for notice in notices)
        except ValueError as refusal:
            said = str(refusal)
    option = re.search(r"(\w+=\S+) \(--", said)[1]
    assert parse_matrix(text, **parse_options(option)).exact.tolist() == COUNTS


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("state,up,down,shots\nH,9,1,10\nV,2,8,10", "column 'shots' was read as entries"),
        ("x,y\n0,0\n4,0\n0,4", "--read-as points"),
        ("1,4,0,9,2\n2,1,7,0,3\n3,6,5,8,0", "first column of numbers was read as entries"),
        ("H 3 8\nV about 7 1", r"labels \('V about'"),
        ("161.803 100\n100 0", "exactly as written"),
    ],
)
def test_what_may_be_no_exact_entry_is_announced(text, said):
    with pytest.warns(Notice, match=said):
        parse_matrix(text)


def test_a_short_header_is_doubted_also_when_a_spreadsheet_has_padded_it():
    text = "V1,V2,V3,\n1,4,0,9\n2,1,7,0"
    with pytest.raises(ValueError, match="--labels"):
        parse_matrix(text)
    assert parse_matrix(text, labels=True).labels.columns == ("V1", "V2", "V3")


def test_a_word_in_the_first_entry_is_no_label():
    with pytest.raises(ValueError, match=r"row 0, column 0 .* 'about 7'"):
        parse_matrix("H,about 7,1\nV,2,8")


@pytest.mark.parametrize(
    "text",
    [
        "⎛0  0⎞\n⎜    ⎟\n⎜5  0⎟\n⎝0  5⎠",
        "3-element SubObjectIterator{PointVector{QQFieldElem}}:\n [0, 0]\n [5, 0]\n [0, 5]",
        "( 1) 0 0\n( 2) 5 0\n( 3) 0 5",
        "Vertices:\n0 0\n5 0\n0 5",
    ],
)
def test_printed_points(text):
    assert parse_matrix(text, read_as="points").polytope.vertices.tolist() == [
        [0, 0],
        [5, 0],
        [0, 5],
    ]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *(("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3".replace(" ", gap), "OBJ") for gap in " \t,;"),
        ("ply\nformat ascii 1.0\n0 0 0\n1 0 0", "PLY"),
        ("solid t\n facet normal 0 0 1\n  vertex 0 0 0", "STL"),
        ("Vertices:\n0 0\n5 0\n0 5", "PANDA.*--read-as points"),
        ("Inequalities:\n0 1 0\n0 0 1\n1 1 1", "--read-as inequalities"),
        ("Vertices / Rays:\n0 0 1\n1 0 2\n0 1 2", "PANDA"),
        ("x >= 0\ny >= 0\nx + 2y <= 4", "inequalities in words"),
        ("3\n3\n0 0 1\n1 0 1\n0 1 1", "Normaliz"),
        ("2 rbox 3 D2\n3\n0 0\n1 0\n0 1", "Qhull"),
        ("3 3\n1 0 0\n0 1 0\n0 0 1\npolytope", "Normaliz"),
        ("A vertex at (0, 0)\nA vertex at (1, 0)", "Sage"),
        ('{"_ns": {"Oscar": []}, "_type": {"name": "Polyhedron"}, "data": {"V": [[1]]}}', "OSCAR"),
    ],
)
def test_a_polytope_in_another_format_is_refused_by_name(text, name):
    with pytest.raises(ValueError, match=name):
        parse_matrix(text)


def test_a_matrix_that_only_looks_like_a_polytope():
    assert parse_matrix("x>=0,0,1\ny>=0,1,0").shape == (2, 2)
    assert parse_matrix("Vertices:\n0 0\n5 0\n0 5", read_as="matrix").shape == (3, 2)


@pytest.mark.parametrize(
    ("text", "read_as", "labels"),
    [
        ("state,up,down\nH,9,1\nV,2,8", None, Labels("", ("H", "V"), ("up", "down"))),
        ("row 1 9 1\nrow 2 2 8", None, Labels(rows=("row 1", "row 2"))),
        ("p,error,q,error\n0.7,0.1,0.3,0.1", None, Labels(columns=("p", "q"))),
        (",0,1\n0,0.5,1.5\n1,2.0,0.5", None, Labels()),
        ('{"H": {"Z": {"0": 9, "1": 1}}}', None, Labels("", ("H",), ("Z:0", "Z:1"))),
        (",u,v\nP,0,0\nQ,4,0\nR,0,4", "points", Labels("", (), ("P", "Q", "R"), ("u", "v"))),
        (",u,v\nO,1,1\nP,0,0\nQ,4,0\nR,0,4", "points", Labels(coordinates=("u", "v"))),
        (",b,u\nlow,5,1\nhigh,3,-1", "inequalities", Labels("", ("low", "high"), (), ("u",))),
    ],
)
def test_labels_go_with_their_lines(text, read_as, labels):
    assert parse_matrix(text, read_as=read_as).labels == labels
