"""NumPy, MATLAB, Matrix Market and Excel files, written by SciPy and openpyxl."""

import datetime
import gzip
import io
import pickle
import struct

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from sympy import Rational, sqrt

from psdlab.matrices import polygon
from psdlab.matrices.exactness import exact_reading
from psdlab.matrices.reading import load_arrays, parse_matrix

X = np.array([[0, 1.5, 2], [4, 0.25, 7]])


def saved(save, *arguments, **keywords):
    stream = io.BytesIO()
    save(stream, *arguments, **keywords)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


DENSE = {
    "npy": saved(np.save, X),
    "npy in column order": saved(np.save, np.asfortranarray(X)),
    "npy big-endian": saved(np.save, X.astype(">f4")),
    "npy of text": saved(np.save, X.astype(str)),
    "npz": saved(np.savez_compressed, X),
    "npz with extras": saved(np.savez, S=X, k=4, names=["a", "b"], notes=np.array([{}])),
    "mat": saved(scipy.io.savemat, {"S": X}),
    "mat compressed": saved(scipy.io.savemat, {"S": X}, do_compression=True),
    "mat with extras": saved(scipy.io.savemat, {"k": 4, "S": X, "v": [1, 2], "name": "mine"}),
    "mat struct": saved(scipy.io.savemat, {"data": {"k": 4, "slack": X}}),
    "mtx": saved(scipy.io.mmwrite, X),
    "mtx.gz": gzip.compress(saved(scipy.io.mmwrite, X)),
    "xlsx": workbook(S=X.tolist()),
    "xlsx with labels": workbook(
        notes=[["About"]],
        S=[
            ["Slacks"],
            [],
            [None, None, "a", "b", "c"],
            [None, "f", 0, "3/2", 2],
            [None, "g", *X[1]],
        ],
    ),
}
SPARSE = {
    **{
        f"npz {layout}": saved(scipy.sparse.save_npz, scipy.sparse.coo_array(X).asformat(layout))
        for layout in ("csr", "csc", "coo", "dia")
    },
    "mat": saved(scipy.io.savemat, {"S": scipy.sparse.csc_array(X)}),
    "mtx": saved(scipy.io.mmwrite, scipy.sparse.coo_array(X)),
}


@pytest.mark.parametrize("kind", DENSE)
def test_a_dense_file_is_told_by_its_content(kind):
    assert parse_matrix(DENSE[kind]).values.tolist() == X.tolist()


@pytest.mark.parametrize("kind", SPARSE)
def test_a_sparse_file_stays_sparse(kind):
    assert parse_matrix(SPARSE[kind]).values.toarray().tolist() == X.tolist()


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint16, np.int64, np.uint64, np.float32])
def test_matlab_files_agree_with_scipy(dtype):
    values = np.random.default_rng(0).integers(0, 100, (3, 5)).astype(dtype)
    matrix = parse_matrix(saved(scipy.io.savemat, {"a_long_variable_name": values}))
    assert (matrix.values == values).all()
    assert (matrix.exact is None) == (dtype is np.float32)


def test_a_sparse_logical_matrix_is_read_as_matlab_writes_it():
    content = saved(scipy.io.savemat, {"S": scipy.sparse.csc_array(X > 0)})
    bytes_tag, doubles_tag = (struct.pack("=II", kind, 5) for kind in (2, 9))
    assert bytes_tag in content
    matrix = parse_matrix(content.replace(bytes_tag, doubles_tag))
    assert matrix.exact.tolist() == [[0, 1, 1], [1, 1, 1]]


def test_a_huge_sparse_matrix_is_never_made_dense():
    huge = scipy.sparse.eye_array(200_000, format="csc")
    for content in (saved(scipy.io.savemat, {"S": huge}), saved(scipy.sparse.save_npz, huge)):
        assert parse_matrix(content).values.nnz == 200_000


@pytest.mark.parametrize("to_kind", [np.asarray, scipy.sparse.coo_array])
def test_symmetric_matrix_market_files_are_filled_in(to_kind):
    values = np.array([[1, 2, 3], [2, 0, 5], [3, 5, 6]])
    content = saved(scipy.io.mmwrite, to_kind(values), symmetry="symmetric")
    assert parse_matrix(content).exact.tolist() == values.tolist()


def test_matrix_market_patterns_and_decimals_are_exact():
    banner = "%%MatrixMarket matrix {} general\n% a comment\n"
    pattern = parse_matrix(banner.format("coordinate pattern") + "2 2 1\n1 2\n")
    assert pattern.exact.tolist() == [[0, 1], [0, 0]]
    assert parse_matrix(banner.format("array real") + "1 1\n0.1\n").exact[0] == Rational(1, 10)


@pytest.mark.parametrize(
    "content",
    [
        saved(np.savez, A=X.T, B=X),
        saved(scipy.io.savemat, {"A": X.T, "B": X}),
        workbook(A=X.T.tolist(), B=X.tolist()),
    ],
    ids=["npz", "mat", "xlsx"],
)
def test_one_of_several_arrays_must_be_chosen(content):
    with pytest.raises(ValueError, match=r"\(A, B\).*--variable A"):
        parse_matrix(content)
    assert parse_matrix(content, variable="B").shape == (2, 3)


def test_a_spreadsheet_keeps_decimals_and_reads_floats_and_formulas(assert_entries):
    matrix = parse_matrix(workbook(S=[[0.1, 1 / 3], ["=SQRT(2)", "=1/7"]]))
    expected = [[Rational(1, 10), Rational(1, 3)], [sqrt(2), Rational(1, 7)]]
    assert_entries(exact_reading(matrix), expected)


def test_floats_can_be_taken_as_their_decimals():
    matrix = parse_matrix(saved(np.save, [[0.8364592817364591]]), exact=True)
    assert exact_reading(matrix).exact[0] == Rational(8364592817364591, 10**16)


def test_float_files_are_recognised(assert_entries):
    content = saved(scipy.io.savemat, {"S": np.asarray(polygon(8))})
    assert_entries(exact_reading(parse_matrix(content)), polygon(8).exact)


MARKET = b"%%MatrixMarket matrix coordinate real general\n"
REFUSED = [
    (saved(np.save, -X), "row 0, column 1 .* negative"),
    (saved(np.save, X * 1j), "row 0, column 1 .* complex"),
    (saved(np.save, np.ones((2, 2, 2))), "2 dimensions"),
    (saved(np.save, np.ones((0, 2))), "empty"),
    (saved(np.save, X) * 2, "other data follows"),
    (saved(np.savez), "no matrix"),
    (saved(scipy.io.savemat, {"S": X * 1j}), "row 0, column 1 .* complex"),
    (saved(scipy.io.savemat, {"S": X * np.nan}), "row 0, column 0 .* NaN"),
    (saved(scipy.io.savemat, {"S": np.array([[1, "a"]], object)}), "not a numeric array"),
    (b"MATLAB 7.3 MAT-file".ljust(512), "'-v7'"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as .xlsx"),
    (b"\x89PNG\r\n\x1a\n\0\0", "neither text nor"),
    (MARKET + b"2 2 2\n1 1 1\n", "announces 2 entries, but 1"),
    (MARKET + b"2 2 1\n1 1 1,5\n", "'1,5'"),
    (MARKET + b"2 2 1\n0 1 1\n", "0 1 lies outside"),
    (MARKET + b"2 2 2\n1 1 1\n1 1 2\n", "given twice"),
    (MARKET + b"2 2 1\n2 1 -1\n", "row 1, column 0 .* negative"),
    (MARKET.replace(b"real", b"complex") + b"1 1 1\n1 1 0 1\n", "complex"),
    (workbook(S=[[1, datetime.date(2024, 1, 2)]]), "date"),
    (workbook(S=[[1, 2], ["=A1", "=B1"]]), "row 1, column 0"),
    (workbook(S=[[1, 2, 3], [4, None, 6]]), "row 1, column 1 .* empty"),
    (workbook(), "no matrix"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[m for _, m in REFUSED])
def test_an_unusable_file_is_refused(content, message):
    with pytest.raises(ValueError, match=message):
        parse_matrix(content)


@pytest.mark.parametrize("kind", ["npy", "npz", "mat", "mat compressed", "mtx.gz", "xlsx"])
def test_a_file_cut_anywhere_is_refused(kind):
    content = DENSE[kind]
    for length in range(1, len(content), len(content) // 60 or 1):
        with pytest.raises(ValueError):
            parse_matrix(content[:length])


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_no_pickle_is_loaded(tmp_path):
    trap = np.array([[Trap(tmp_path / "ran")]])
    for content in (saved(np.save, trap), saved(np.savez, trap), pickle.dumps(trap)):
        with pytest.raises(ValueError, match="pickle"):
            parse_matrix(content)
    np.savez(tmp_path / "both.npz", trap=trap, X=X)
    assert list(load_arrays(tmp_path / "both.npz")) == ["X"]
    assert not (tmp_path / "ran").exists()
