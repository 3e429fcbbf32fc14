"""A factorization's saved forms: JSON, and arrays for NumPy and MATLAB."""

import io
import json
from typing import Any

import numpy as np
import scipy.sparse

from psdlab.factorization.pins import pins_from_rows, pins_to_rows
from psdlab.matrices import Matrix
from psdlab.support import files

VERSION = 1
ARRAY_SUFFIXES = (".npz", ".mat")

_DETAILS = {"symmetric": bool, "method": str, "iterations": int, "stop_reason": str}
_SERIES = ("history", "times", "tries")


def to_document(attributes: dict[str, Any]) -> files.Document:
    is_complex = np.iscomplexobj(attributes["a"][0])
    document = {
        **files.header("factorization", VERSION),
        **{key: attributes[key] for key in (*_DETAILS, "seed")},
        "matrix": attributes["X"].to_document(),
        "pins": pins_to_rows(attributes["pins"]),
    }
    for side in "ab":
        document[side] = [factor.real.tolist() for factor in attributes[side]]
        if is_complex:
            document[f"{side}_imaginary"] = [factor.imag.tolist() for factor in attributes[side]]
    return document | {key: attributes[key].tolist() for key in _SERIES}


def from_document(document: files.Document) -> dict[str, Any]:
    """The arguments that rebuild a saved factorization."""
    files.check_header(document, "factorization", VERSION)
    return {
        "X": Matrix.from_document(files.field(document, "matrix", dict)),
        "pins": pins_from_rows(files.field(document, "pins", list)),
        "seed": files.field(document, "seed", int, None),
        **{side: _factors(document, side) for side in "ab"},
        **{key: files.field(document, key, kind) for key, kind in _DETAILS.items()},
        **{key: _floats(files.field(document, key, list), key, 1) for key in _SERIES},
    }


def _factors(document: files.Document, side: str) -> list[np.ndarray]:
    def part(key: str) -> list[np.ndarray]:
        factors = files.field(document, key, list)
        return [_floats(factor, f"{key}[{i}]", 2) for i, factor in enumerate(factors)]

    real = part(side)
    if f"{side}_imaginary" not in document:
        return real
    imaginary = part(f"{side}_imaginary")
    if [x.shape for x in real] != [y.shape for y in imaginary]:
        raise ValueError(f"{side}_imaginary must have the shapes of {side}")
    return [x + 1j * y for x, y in zip(real, imaginary, strict=True)]


def _floats(value: Any, name: str, dimensions: int) -> np.ndarray:
    try:
        array = np.array(value, float)
        if array.ndim == dimensions and np.isfinite(array).all():
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f"{name} must be a {'list' if dimensions == 1 else 'matrix'} of finite numbers"
    )


def to_arrays(f: Any, suffix: str) -> bytes:
    """A .npz or .mat file of `f`, which also carries its JSON so that it reopens whole."""
    document = json.dumps(f.to_document()).encode()
    arrays = {
        "X": f.X.values,
        "A": f.A,
        "B": f.B,
        "a": _padded(f.a),
        "b": _padded(f.b),
        "ranks_a": np.array(f.ranks[0]),
        "ranks_b": np.array(f.ranks[1]),
        "error": f.error,
        "version": VERSION,
        files.DOCUMENT_ARRAY: np.frombuffer(document, np.uint8),
    }
    stream = io.BytesIO()
    if suffix == ".mat":
        from scipy.io import savemat

        savemat(stream, arrays, do_compression=True)
    else:
        if scipy.sparse.issparse(f.X.values):
            entries = arrays.pop("X").tocoo()
            arrays |= {"X_row": entries.row, "X_column": entries.col, "X_value": entries.data}
        np.savez_compressed(stream, **arrays)
    return stream.getvalue()


def _padded(factors: list[np.ndarray]) -> np.ndarray:
    width = max(factor.shape[1] for factor in factors)
    return np.array([np.pad(factor, ((0, 0), (0, width - factor.shape[1]))) for factor in factors])
