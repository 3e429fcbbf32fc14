"""Absurd and damaged input gives a ValueError, and well-formed input gives its own matrix."""

import contextlib
import gzip
import io
import random
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from psdlab.matrices.reading import parse_matrix, size_limits

X = np.array([[0, 1.5, 2], [4, 0.25, 7]])
MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
MARKET = "%%MatrixMarket matrix {} real general\n"


def saved(save, *arguments):
    stream = io.BytesIO()
    save(stream, *arguments)
    return stream.getvalue()


def npy(descr, shape, data=b""):
    header = {"descr": descr, "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header) + data


def zipped(members, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def sparse_npz(**changes):
    arrays = {"format": "csr", "shape": [2, 2], "data": [1], "indices": [0], "indptr": [0, 1, 1]}
    return zipped({f"{k}.npy": saved(np.save, v) for k, v in (arrays | changes).items()})


ABSURD = {
    "tower of powers": "1,9^9^9^9",
    "huge exponent": "1,1e999999999999",
    "many digits": "1," + "9" * 100_000,
    "nested lists": "[" * 10_000 + "]" * 10_000,
    "nested braces": "{" * 10_000,
    "nested objects": '{"a":' * 10_000,
    "nested entry": "1," + "(" * 10_000 + "1" + ")" * 10_000,
    "nested latex": r"\begin{matrix}" + r"\sqrt{" * 10_000 + r"\end{matrix}",
    "many matrices": "x = [1]\n" * 2000,
    "many cells": "," * 5_000_000,
    "many lines": "\n" * 2_000_000 + "1",
    "endless quote": '"a\n' + "1\n" * 100,
    "dense market": MARKET.format("array") + "9999999 9999999\n1\n",
    "wide market": MARKET.format("coordinate") + "999999999999 2 1\n1 1 1\n",
    "long market": MARKET.format("coordinate") + "2 2 999999999999\n1 1 1\n",
    "cdd": "H-representation\nbegin\n999999999 999999999 real\n1 1\nend\n",
    "npy shape": npy("<f8", (10**9, 10**9)),
    "npy empty but wide": npy("<f8", (0, 10**18)),
    "npy negative shape": npy("<f8", (-1, -1), bytes(8)),
    "npy of nothing": npy("<U0", (1000, 1000)),
    "npy beyond unicode": npy("<U1", (1, 1), b"\xff" * 4),
    "npy header": b"\x93NUMPY\2\0\xff\xff\xff\xff{",
    "npz method": zipped({"X.npy": saved(np.save, X)}, zipfile.ZIP_BZIP2),
    "sparse shape": sparse_npz(shape=[10**12, 2]),
    "sparse index": sparse_npz(indices=[10**6]),
    "sparse index with decimals": sparse_npz(indices=[0.5]),
    "sparse pointers": sparse_npz(indptr=[0, 10**6, 0]),
    "sparse format": sparse_npz(format=b"\xff"),
    "mat length": MAT_HEADER + struct.pack("<II", 14, 2**32 - 1),
    "xlsx": zipped({"xl/workbook.xml": "<a>" * 10_000}),
    "saved shape": '{"format": "psdlab-factorization", "version": 1, '
    '"matrix": {"shape": [1000000000000, 1], "sparse": [[0], [0], [1]]}}',
}


@pytest.mark.parametrize("kind", ABSURD)
def test_absurd_input_is_refused_in_little_memory(kind):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError) as refusal:
            parse_matrix(ABSURD[kind])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 64 * 2**20
    assert len(str(refusal.value)) < 500


def test_nothing_is_unpacked_past_the_limit(monkeypatch):
    monkeypatch.setitem(size_limits.LIMITS, "bytes when unpacked", 10**5)
    zeros = bytes(10**6)
    packed = zlib.compress(zeros)
    mat = MAT_HEADER + struct.pack("<II", 15, len(packed)) + packed
    for bomb in (gzip.compress(zeros), zipped({"X.npy": zeros}), mat):
        with pytest.raises(ValueError, match="limit of 100,000 bytes when unpacked"):
            parse_matrix(bomb)


SEEDS = [
    b"Title\n,a,b\nf,1.5,sqrt(2)\ng,1/3,4 # note\n",
    b'sep=;\n"1,5";2\n3;4\n',
    b"X =\n 1.0e+03 *\n Columns 1 through 2\n 1.0 2.0\n Column 3\n 3.0\n",
    b"X = [1 2 ...\n 3; 4, 5 + 1, 6];",
    b"np.array([[1., 2.], [3., 4.]], dtype=float32)",
    b"{{1, Sqrt[2]}, {1.5`*^-3, 2 Sqrt[3]}}",
    rb"A = \begin{array}{cc} \frac12 & \sqrt[3]{2} \\ 1 & \phi \end{array}",
    b'{"X": [[1, "1/2"], [0.5, 2]]}',
    b"H-representation\nlinearity 1 3\nbegin\n3 3 rational\n0 1 0\n0 0 1\n1 -1 -1\nend\n",
    saved(scipy.io.mmwrite, scipy.sparse.coo_array(X)),
    saved(np.save, X.astype("U4")),
    saved(scipy.sparse.save_npz, scipy.sparse.csr_array(X)),
    saved(scipy.io.savemat, {"data": {"S": scipy.sparse.csc_array(X), "k": 4}}),
]


@pytest.mark.parametrize("index", range(len(SEEDS)))
def test_damaged_input_is_read_or_refused(index):
    assert parse_matrix(SEEDS[index]).shape[1] >= 2
    rng = random.Random(index)
    for _ in range(200):
        content = bytearray(SEEDS[index])
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(content))
            patch = rng.choices(b'\0\1\xff019[](){},;\n "-^.\\&e', k=rng.choice([0, 1, 1, 1, 2]))
            content[start : start + 1] = patch
        with contextlib.suppress(ValueError):
            assert parse_matrix(bytes(content)).values.min() >= 0


@pytest.mark.parametrize("seed", range(4))
def test_a_random_layout_gives_its_own_matrix_or_names_an_option(seed):
    rng = random.Random(seed)
    for _ in range(250):
        m, n = rng.randint(1, 5), rng.randint(1, 5)
        values = [[rng.choice([0, 1, 2, 3, 10, 0.5, 12.25]) for _ in range(n)] for _ in range(m)]
        delimiter = rng.choice([",", ";", "\t", "  ", ", "])
        mark = rng.choice(".,") if delimiter in ";\t" and n > 1 else "."
        rows = [[str(x).replace(".", mark) for x in row] for row in values]
        has_labels = rng.random() < 0.4
        if has_labels:
            rows = [[f"f{i}", *row] for i, row in enumerate(rows)]
        if rng.random() < 0.4:
            rows.insert(0, [""] * has_labels + [f"v{j}" for j in range(n)])
        title = rng.choice([[], [], ["Slacks"], ["Slack matrix of my polytope", ""], ["# note"]])
        text = rng.choice(["\n", "\r\n"]).join([*title, *map(delimiter.join, rows)])
        try:
            assert parse_matrix(text).values.tolist() == values, text
        except ValueError as refusal:
            assert " (--" in str(refusal) and "may " in str(refusal), text
