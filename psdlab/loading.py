"""Opening any file that psdlab saved."""

import importlib
from pathlib import Path
from typing import Any

from psdlab.support import files

# Imported on demand, so that opening a certificate loads no solver.
_TYPES = {
    "factorization": ("psdlab.factorization", "Factorization"),
    "certificate": ("psdlab.proofs", "Certificate"),
    "rank": ("psdlab.proofs.bounds", "RankAnswer"),
    "parametric-matrix": ("psdlab.matrices", "ParametricMatrix"),
    "parametric-certificate": ("psdlab.proofs", "ParametricCertificate"),
    "parametric-rank": ("psdlab.proofs", "ParametricRankAnswer"),
    "checkpoint": ("psdlab.search", "Checkpoint"),
    "workbench": ("psdlab.workbench.state", "WorkbenchState"),
}


def load(path: files.PathLike) -> Any:
    """Open a saved factorization, certificate, rank answer, checkpoint or workbench state.

    Loading runs no code from the file. It proves nothing either: pass the result to `verify`.

    Parameters
    ----------
    path : str or path
        A JSON file that psdlab saved, or a factorization saved as .npz or .mat.

    Returns
    -------
    Factorization, Certificate, RankAnswer, Checkpoint or WorkbenchState
        Whichever the file holds, or a ParametricMatrix, or a claim about one.

    Raises
    ------
    ValueError
        If the file is missing, damaged, from a newer psdlab, or of another kind.

    Examples
    --------
    >>> psdlab.Certificate.from_factors([[4]], [[2]], [[1]]).save("proof.json")
    >>> psdlab.load("proof.json").size
    1
    """
    document = read_saved(path)
    kind = files.kind_of(document)
    if kind == "benchmark":
        raise ValueError("benchmark results are plain JSON: give it to psdlab.bench.to_markdown")
    if kind not in _TYPES:
        raise ValueError(f"the format {document['format'][:40]!r} is unknown to this psdlab")
    module, name = _TYPES[kind]
    return getattr(importlib.import_module(module), name).from_document(document)


def read_saved(path: files.PathLike) -> files.Document:
    """The JSON document in a saved file, or inside an exported .npz or .mat file."""
    from psdlab.factorization.storage import ARRAY_SUFFIXES
    from psdlab.matrices.reading import load_arrays

    if Path(path).suffix.lower() not in ARRAY_SUFFIXES or _begins_as_json(path):
        return files.read_document(path)
    arrays = load_arrays(path)
    if files.DOCUMENT_ARRAY not in arrays:
        raise ValueError("not a psdlab file; psdlab.read_matrix reads a matrix from it")
    return files.loads(arrays[files.DOCUMENT_ARRAY].tobytes())


def _begins_as_json(path: files.PathLike) -> bool:
    """Earlier releases wrote JSON under any name, even x.mat."""
    try:
        with Path(path).open("rb") as stream:
            return stream.read(1) == b"{"
    except OSError as error:
        raise files.unreadable(path, error) from None
