"""A factorization's saved forms: JSON, and arrays for NumPy and MATLAB."""

import io
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from psdlab.factorization.pins import pins_from_rows
from psdlab.factorization.shape import constraints_from_document
from psdlab.matrices import Matrix
from psdlab.support import files

VERSION = 3
ARRAY_SUFFIXES = (".npz", ".mat")

_DETAILS = {"method": str, "iterations": int, "stop_reason": str}
_FLAGS = ("was_stopped", "group_was_found")
_SERIES = ("history", "times", "tries")
_SEEN_IN_THE_FACTORS = ("k", "field", "ranks")


def to_document(f: Any) -> files.Document:
    """The JSON of a factorization, in the oldest version that can hold it."""
    shape = f.shape.to_document()
    added = (
        {} if f.representation is None else matrices_to_document("representation", f.representation)
    )
    if f.weights is not None:
        added["weights"] = f.weights.tolist()
    if f.group_was_found:
        added["group"] = f.group.to_document()
    added |= {flag: True for flag in _FLAGS if getattr(f, flag)}
    if f.gauge_pins:
        added["gauge_pins"] = sorted(map(list, f.gauge_pins))
    version = 2 if added or f.shape.needs_version_2 else 1
    if f.X.needs_version_3:
        version = 3
    return {
        **files.header("factorization", version),
        **{key: getattr(f, key) for key in (*_DETAILS, "seed")},
        "matrix": f.X.to_document(),
        **{key: value for key, value in shape.items() if key not in _SEEN_IN_THE_FACTORS},
        **added,
        **matrices_to_document("a", f.a),
        **matrices_to_document("b", f.b),
        **{key: getattr(f, key).tolist() for key in _SERIES},
    }


def matrices_to_document(key: str, matrices: Sequence[np.ndarray]) -> files.Document:
    parts = {key: [matrix.real.tolist() for matrix in matrices]}
    if any(map(np.iscomplexobj, matrices)):
        parts[f"{key}_imaginary"] = [matrix.imag.tolist() for matrix in matrices]
    return parts


def from_document(document: files.Document) -> dict[str, Any]:
    """The arguments that rebuild a saved factorization."""
    files.check_header(document, "factorization", VERSION)
    gauge_pins = files.field(document, "gauge_pins", list, [])
    if not all(isinstance(key, list) for key in gauge_pins):
        raise ValueError("each of gauge_pins must be [side, factor, row, column]")
    return {
        "X": Matrix.from_document(files.field(document, "matrix", dict)),
        **constraints_from_document(document),
        "weights": files.field(document, "weights", list, None),
        "gauge_pins": list(pins_from_rows([[*key, 0] for key in gauge_pins])),
        **{flag: files.field(document, flag, bool, False) for flag in _FLAGS},
        "seed": files.field(document, "seed", int, None),
        **{side: matrices_from_document(document, side) for side in "ab"},
        **{
            key: matrices_from_document(document, key)
            for key in ["representation"]
            if key in document
        },
        **{key: files.field(document, key, kind) for key, kind in _DETAILS.items()},
        **{key: _floats(files.field(document, key, list), key, 1) for key in _SERIES},
    }


def matrices_from_document(document: files.Document, side: str) -> list[np.ndarray]:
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
    document = f.to_document()
    arrays = {
        "X": f.X.values,
        "A": f.A,
        "B": f.B,
        "a": _padded(f.a),
        "b": _padded(f.b),
        "ranks_a": np.array(f.ranks[0]),
        "ranks_b": np.array(f.ranks[1]),
        "error": f.error,
        "version": document["version"],
        files.DOCUMENT_ARRAY: np.frombuffer(json.dumps(document).encode(), np.uint8),
    }
    if f.weights is not None:
        arrays["weights"] = f.weights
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
