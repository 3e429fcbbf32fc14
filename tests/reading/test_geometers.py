"""What the programs of geometers print and save, and the options that go with them."""

import io
import json
import re
import warnings

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from sympy import CRootOf, Rational, Symbol, sqrt

from psdlab.matrices.reading import parse_matrix, parse_options
from psdlab.support.notices import Notice

X = [[0, Rational(3, 2), 2], [4, Rational(1, 4), 0]]
MACAULAY2 = "i7 : S = matrix{{0,3/2,2},{4,1/4,0}}\n\no7 = | 0 3/2 2 |\n     | 4 1/4 0 |\n\n"
MACAULAY2 += "              2       3\no7 : Matrix QQ  <--- QQ\n"
PRINTS = {
    "macaulay2": MACAULAY2,
    "macaulay2 from a web page": MACAULAY2.replace(" ", "\xa0"),
    "macaulay2 with degrees": "o2 = {0} | 0 3/2 2 |\n     {1} | 4 1/4 0 |\n",
    "macaulay2 input": "i1 : S = matrix {{0, 3/2, 2}, {4, 1/4, 0}} -- slacks",
    "macaulay2 with a ring": "matrix(QQ, {{0, 3/2, 2}, {4, 1/4, 0}})",
    "maple": "S := Matrix(2, 3, [[0, 3/2, 2], [4, 1/4, 0]]):",
    "maple lprint": "Matrix(2,3,[[0,3/2,2],[4,1/4,0]],datatype = anything,storage = rectangular,"
    "order = Fortran_order,shape = [])",
    "maple by places": "Matrix(2,3,{(1, 2) = 3/2, (1, 3) = 2, (2,1) = 4,\n(2,2) = 1/4},shape = [])",
    "maple print": "[0  3/2  2]\n[         ]\n[4  1/4  0]",
    "oscar": "[0   3//2   2]\n[4   1//4   0]",
    "oscar input": "julia> S = matrix(QQ, [0 3//2 2; 4 1//4 0])",
    "oscar with a ring": "QQ[0 3//2 2; 4 1//4 0]",
    "julia": "julia> S = [0 3//2 2; 4 1//4 0]\n2×3 Matrix{Rational{Int64}}:\n 0 3//2 2\n 4 1//4 0",
    "julia sparse": "2×3 SparseMatrixCSC{Float64, Int64} with 4 stored entries:\n"
    "  ⋅   1.5   2.0\n 4.0  0.25   ⋅ \n",
    "julia vectors": "2-element Vector{Vector{Float64}}:\n [0.0, 1.5, 2.0]\n [4.0, 0.25, 0.0]",
    "sage": "sage: P.slack_matrix()\n[  0 3/2   2]\n[  4 1/4   0]",
    "sage flat": "sage: S = matrix(QQ, 2, 3, [0, 3/2, 2, 4, 1/4, 0])",
    "gap": "[ [ 0, 3/2, 2 ], [ 4, 1/4, 0 ] ]",
    "polymake": "polytope > print $S;\n0 3/2 2\n4 1/4 0\n",
    "polymake sparse": "pm::SparseMatrix<pm::Rational>\n0 3/2 2\n(3) (0 4) (1 1/4)\n",
    "polymake labelled": "0:0 3/2 2\n1:4 1/4 0\n",
    "polymake saved": '{"_type": "common::Matrix<Rational>", "data": [[0,"3/2",2],[4,"1/4",0]]}',
    "pandas": ",0,1,2\n0,0.0,1.5,2.0\n1,4.0,0.25,0.0\n",
    "pandas print": "   0    1  2\n0  0  1.5  2\n1  4  .25  0\n\n[2 rows x 3 columns]",
    "market after a comment": "% mine\n\n%%MatrixMarket matrix array real general\n2 3\n"
    "0\n4\n1.5\n.25\n2\n0\n",
}


@pytest.mark.parametrize("program", PRINTS)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_every_print_gives_the_same_matrix(program, ending, assert_entries):
    assert_entries(parse_matrix(PRINTS[program].replace("\n", ending).encode("utf-16")), X)


@pytest.mark.parametrize(
    "text",
    [
        "[-1/2*sqrt5 + 3/2   sqrt5]\n[   1   0]",
        "[-1//2*sqrt(5) + 3//2   sqrt(5)]\n[   1   0]",
        "3/2-1/2r5 0+1r5\n1 0",
        "Matrix([[CRootOf(x**2 - 3*x + 1, 0), CRootOf(x**2 - 5, 1)], [1, 0]])",
    ],
)
def test_quadratic_irrationals_in_each_notation(text, assert_entries):
    assert_entries(parse_matrix(text), [[(3 - sqrt(5)) / 2, sqrt(5)], [1, 0]])


def test_a_root_has_the_index_that_sympy_gives_it(assert_entries):
    root = CRootOf(Symbol("x") ** 5 - 4 * Symbol("x") + 1, 2)
    assert_entries(parse_matrix(f"[[{root}]]"), [[root]])


@pytest.mark.parametrize(
    "text", ["110\n101\n", "# cuts\n110\n101", "f1 110\nf2 101", "2 3\n110\n101"]
)
def test_rows_of_bits(text):
    with pytest.warns(Notice, match="each digit"):
        assert parse_matrix(text).exact.tolist() == [[1, 1, 0], [1, 0, 1]]


def test_a_stated_size_settles_what_looks_like_labels():
    rows = "0 1 2 3\n1 0 1 1\n5 1 0 1\n"
    for title in ("3×4 Matrix{Int64}:\n", "3 4\n", "# rows: 3\n# columns: 4\n"):
        assert parse_matrix(title + rows).shape == (3, 4)


QUADRANGLE = [[0, 0], [3, 0], [2, 1], [0, 1]]
POINTS = "1 0 0\n1 3 0\n1 2 1\n1 0 1\n"
FACETS = [[0, 1, 0], [0, 0, 1], [3, -1, -1], [1, 0, -1]]
POLYMAKE = {"_ns": {"polymake": ["https://polymake.org", "4.9"]}, "_type": "polytope::Polytope"}
SPARSE_POINTS = [{"0": "1"}, {"0": "1", "1": "3"}, [2, 4, 2], {"0": 1, "2": ["1", "0", "0"]}]
POLYTOPES = {
    "scaled": "V-representation\nbegin\n4 3 integer\n5 0 0\n2 6 0\n3 6 3\n1 0 1\nend",
    "lrs": "*lrs\nV-representation\nbegin\n***** 3 rational\nV#1 R#0 B#1 h=0 facets 1 2 I#2\n"
    f"{POINTS}end\n*Totals: vertices=4",
    "poi": "DIM = 2\nCOMMENT\nof 4 points\nCONV_SECTION\n( 1) 0 0\n( 2) 6/2 0\n(3) 2 1\n0 1\nEND",
    "ieq": "DIM = 2\nVALID\n0 0\nINEQUALITIES_SECTION\n( 1) -x1 <= 0\n( 2) x2 >= 0\n"
    "( 3) +x1+ 2/2 x2 =< 3\n2x2 - 1 <= x2\nEND\n",
    "off": "nOFF\n2\n4 0 0\n0 0\n3 0 # right\n2 1\n0 1\n",
    "polymake": json.dumps(POLYMAKE | {"VERTICES": [r.split() for r in POINTS.splitlines()]}),
    "polymake sparse": json.dumps(POLYMAKE | {"POINTS": [*SPARSE_POINTS, {"cols": 3}]}),
    "polymake facets": json.dumps(POLYMAKE | {"FACETS": FACETS, "AFFINE_HULL": [{"cols": 3}]}),
    "oscar": json.dumps({"_type": "Polyhedron", "data": POLYMAKE | {"INEQUALITIES": FACETS}}),
    "polymake plain": f"_type RationalPolytope\n\nPOINTS\n{POINTS}\nDIM\n2\n",
    "polymake xml": '<?xml version="1.0"?>\n<object type="polytope::Polytope&lt;Rational&gt;" '
    'xmlns="urn:pm"><property name="POINTS"><m cols="3"><v><e i="0">1</e></v><v>1 3 0</v>'
    "<v>1 2 1</v><v>1 0 1</v></m></property></object>",
    "tuples": "(0,0), (3, 0), (2,2/2),\n(0,1)",
}


@pytest.mark.parametrize("program", POLYTOPES)
def test_every_file_gives_the_same_polytope(program):
    matrix = parse_matrix(POLYTOPES[program])
    assert sorted(matrix.polytope.vertices.tolist()) == sorted(QUADRANGLE)
    assert sorted(matrix.polytope.inequalities.tolist()) == sorted(FACETS)


def test_an_off_file_that_is_not_its_own_hull_says_so():
    corners = "0 0 0 9 9 9\n4 0 0 9 9 9\n0 4 0 9 9 9\n0 0 4 9 9 9\n1 1 1 9 9 9\n"
    with pytest.warns(Notice, match="convex hull"):
        assert parse_matrix(f"COFF 5 1 0\n{corners}3 0 1 4\n").shape == (4, 4)


RAYS = [[1, 0, 1], [0, 1, 1], [-1, 0, 1], [0, -1, 1]]
HOMOGENEOUS = "".join("0 {} {} {}\n".format(*ray) for ray in RAYS)


@pytest.mark.parametrize(
    "text",
    [
        f"V-representation\nbegin\n4 4 integer\n{HOMOGENEOUS}end",
        f"V-representation\nbegin\n5 4 integer\n1 0 0 0\n{HOMOGENEOUS}end",
        f"H-representation\nbegin\n4 4 integer\n{HOMOGENEOUS}end",
        "DIM = 3\nCONE_SECTION\n1 0 1\n0 1 1\n-1 0 1\n0 -1 1\nEND",
        json.dumps({"_type": "polytope::Cone<Rational>", "INPUT_RAYS": RAYS}),
        json.dumps({"_type": "polytope::Cone<Rational>", "FACETS": RAYS}),
    ],
)
def test_a_pointed_cone_has_its_slack_matrix(text):
    with pytest.warns(Notice, match="pointed cone"):
        assert [sorted(row) for row in parse_matrix(text).exact.tolist()] == [[0, 0, 2, 2]] * 4


def test_the_caller_says_what_the_rows_are():
    stream = io.BytesIO()
    np.save(stream, np.array(QUADRANGLE, float))
    for content in ("x,y\n0,0\n3,0\n2,1\n0,1", str(QUADRANGLE), stream.getvalue()):
        assert parse_matrix(content, read_as="points").polytope.vertices.tolist() == QUADRANGLE
    assert parse_matrix(str(FACETS), read_as="inequalities").polytope.vertices.rows == 4
    assert parse_matrix(str(RAYS), read_as="rays").shape == (4, 4)
    assert parse_matrix(POLYTOPES["tuples"], read_as="matrix").exact.tolist() == QUADRANGLE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3×2 Matrix{Int64}:\n 0 1\n 2 0\n", "announces 3 x 2 entries, but has 2 x 2"),
        (MACAULAY2.replace("     | 4 1/4 0 |\n", ""), "announces 2 x 3"),
        ("# rows: 2\n# columns: 2\n1 2\n", "announces 2 x 2"),
        ("Matrix(3, 2, [[0, 1], [3, 0]])", "announces 3 x 2"),
        ("matrix(QQ, 2, 2, [0, 1, 3])", "announces 2 x 2"),
        ("Matrix(2, 2, [[0, 1], [3, 0]], shape = symmetric)", "might change"),
        ("Matrix(2, 2, {(1, 3) = 1})", "no entry of a 2 x 2"),
        ("o1 = | 1 2\n     | 3 4\n     -----\n     5 |\n     6 |", "row|entry"),
        ("matrix(GF(2), [[0, 1], [3, 0]])", "might change"),
        ("3 3\n0 1 1\n1 0 1\n", "ragged[^-]*$"),
        ("0 1 // 1\n1 0 // 2", "comment or make a fraction"),
        ("{0 1 2}\n{1 3}\n", "sets of indices"),
        ("0 1+t 1\n1 0 2", "row 0, column 1[^-]*$"),
        ("1 2\n%%MatrixMarket matrix array real general\n1 1\n1", "stands before"),
        (POLYTOPES["scaled"] + "\nproject 1 2", "changes the polytope"),
        (POLYTOPES["poi"].removesuffix("END"), "truncated"),
        (POLYTOPES["poi"].replace("DIM = 2", "DIM = 3"), "stated 3 entries"),
        (POLYTOPES["ieq"].replace("-x1", "-x3"), "among x1 to x2"),
        (POLYTOPES["ieq"].replace("-x1", "x1*x2"), "linear relation"),
        ("OFF\n4 4 6\n0 0 0\n1 0 0\n0 1 0\n", "announced"),
        (json.dumps({"_type": "tropical::Polytope<Max>", "POINTS": RAYS}), "no polytope"),
        (json.dumps(POLYMAKE | {"POINTS": RAYS, "INPUT_LINEALITY": RAYS}), "is a line"),
        ("amb_space 2\ncone 2\n1 3\n2 1\n", "as OFF"),
    ],
)
def test_what_is_declared_rules_and_what_is_not_understood_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_matrix(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POLYTOPES["scaled"] + "\nmystery 3", r"skipped line 9 \('mystery 3'\)"),
        ("*maxoutput 4\n" + POLYTOPES["lrs"], "may be incomplete"),
        ("3 2\n0 7\n2 0\n9 1", "if it is the size"),
        ("1.500\t2\n3\t4", "--decimal ,"),
        ("0110 1001\n1001 0110", "leading zero"),
        ('{"vertices": [[0, 0], [1, 0], [0, 1]]}', "--read-as points"),
    ],
)
def test_what_is_skipped_or_could_be_more_is_announced(text, message):
    with pytest.warns(Notice, match=message):
        parse_matrix(text)


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("a,2,c\n1,2,3\n4,5,6", (2, 3)),
        ("a,1,2\nb,3,4\n7,5,6", (3, 2)),
        ("0\t1 2\n4\t1 7", (2, 3)),
        (",10,20\n7,1,2\n3,4,5", (2, 2)),
        ("1,,3\n4,5,6", (2, 3)),
        ("1 NaN\n4 5", (2, 2)),
        ("2 2\n0 5\n7 0", (2, 2)),
        ("101\n110", (2, 1)),
        ("0,1,2\n0.5,1.5,2.5\n", (1, 3)),
        ("1,500\t2\n3\t4", (2, 2)),
        ("A = [1 2; 3 4]\nB = [5]", (2, 2)),
    ],
)
def test_advice_works_when_it_is_followed(text, shape):
    with warnings.catch_warnings(action="error"), pytest.raises((ValueError, Notice)) as advice:
        parse_matrix(text)
    option = re.search(r"(\w+=\S+) \(--", str(advice.value))[1]
    assert parse_matrix(text, **parse_options(option)).shape == shape


def test_empty_cells_may_be_missing():
    stream = io.BytesIO()
    np.save(stream, np.array([[np.nan, 0.5, 2], [4, np.nan, np.nan]]))
    for content in (",1/2,2\n4,,\n", ",a,b,c\nf,NA,.5,2\ng,4,?,\n", stream.getvalue()):
        matrix = parse_matrix(content, missing=True)
        assert matrix.missing.tolist() == [[True, False, False], [False, True, True]]
        assert matrix.values[~matrix.missing].tolist() == [0.5, 2, 4]


def test_sparse_files_of_any_type_can_be_exact():
    def market(values, **keywords):
        scipy.io.mmwrite(stream := io.BytesIO(), scipy.sparse.coo_array(values), **keywords)
        return stream.getvalue()

    assert parse_matrix(market(np.array([[0, 3], [4, 0]], np.uint32))).exact[1, 0] == 4
    matrix = parse_matrix(market([[0, 0.8364592817364591], [0.1, 0]]), exact=True)
    assert not matrix.rounded and matrix.exact[0, 1] == Rational(8364592817364591, 10**16)
