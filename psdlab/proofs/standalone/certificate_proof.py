"""The check of a certificate of either kind."""

from typing import Any

from psdlab.proofs.standalone.features import feature, part_for, require
from psdlab.proofs.standalone.grammar import reader
from psdlab.proofs.standalone.named import Rows, matrix_of


def proved_matrix(proof: dict[str, Any]) -> Rows:
    """The matrix, once the certificate is shown to factorize it."""
    read = reader(proof.get("definitions") or {})
    X = matrix_of(proof.get("matrix"), proof.get("claims", {}).get("name"), read)
    require(proof["kind"] in ("exact", "interval"), "the kind is unknown")
    require(proof["field"] in ("real", "complex"), "the field is unknown")
    part_for(proof["kind"])(proof, X, read)
    return X


@feature("psdlab-certificate")
def check_certificate(proof: dict[str, Any]) -> str:
    X = proved_matrix(proof)
    claims = [f"{claim}: {value}" for claim, value in proof.get("claims", {}).items() if value]
    size = f"a {proof['field']} PSD factorization of size {proof['size']}"
    return "; ".join([f"the {len(X)} x {len(X[0])} matrix X has {size}", *claims])
