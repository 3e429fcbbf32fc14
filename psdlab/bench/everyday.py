"""`psd_rank` with default arguments on everyday matrices, against its own parts used by hand."""

import hashlib
import json
import statistics
import time
from typing import Any

from psdlab.bench.budget import Budget
from psdlab.bench.everyday_matrices import NAMES, everyday_matrix
from psdlab.bench.markdown import Table
from psdlab.matrices import Matrix
from psdlab.proofs import Certificate
from psdlab.proofs.bounds import RankAnswer
from psdlab.ranks import psd_rank, sqrt_rank
from psdlab.rounding import CertificationError, certify
from psdlab.search import factorize
from psdlab.support.accuracy import SOLVED_ERROR

_FIT_SECONDS, _CERTIFY_SECONDS = 3, 20  # that a user working by hand is taken to wait


def run(budget: Budget) -> dict[str, Any]:
    """The benchmark suite. Only the "paper" budget repeats the work by hand."""
    rows = []
    for name in budget.pick(tiny=NAMES[:1], quick=NAMES, paper=NAMES):
        X = everyday_matrix(name)
        calls = []
        for seed in range(budget.pick(tiny=1, quick=3, paper=3)):
            budget.say(f"{name}, seed {seed}")
            began = time.monotonic()
            answer = psd_rank(X, seed=seed, progress=False)
            calls.append(summary(answer, time.monotonic() - began))
        hand = by_hand(X, answer) if budget.name == "paper" else None
        rows.append({"matrix": name, "shape": list(X.shape), "calls": calls, "by hand": hand})
    return {"rows": rows}


def summary(answer: RankAnswer, seconds: float) -> dict[str, Any]:
    """The figures of one call. Two calls have one digest if their bounds and proofs are equal."""
    document = answer.to_document()
    proofs = [document[key] for key in ("lower", "upper", "witness", "certificate")]
    return {
        "lower": answer.lower,
        "upper": answer.upper,
        **_kind_and_length(answer.certificate),
        "seconds": round(seconds, 2),
        "digest": hashlib.sha256(json.dumps(proofs).encode()).hexdigest()[:12],
    }


def by_hand(X: Matrix, answer: RankAnswer) -> dict[str, Any] | None:
    """The best that `certify(factorize(X, k))` and `sqrt_rank` prove, near the answer's size."""
    assert answer.upper is not None
    found = [sqrt_rank(X, time_limit=_FIT_SECONDS, progress=False).certificate]
    for k in range(min(answer.upper, answer.lower + 2), answer.lower - 1, -1):
        if k == min(X.shape):
            continue
        f = factorize(X, k, time_limit=_FIT_SECONDS, progress=False)
        if not f.error < SOLVED_ERROR:
            break
        try:
            found.append(certify(f, time_limit=_CERTIFY_SECONDS, progress=False))
        except CertificationError:
            continue
    proved = [certificate for certificate in found if certificate is not None]
    if not proved:
        return None
    best = min(proved, key=lambda c: (c.size, c.kind != "exact", c.length))
    return {"upper": best.size, **_kind_and_length(best)}


def _kind_and_length(certificate: Certificate | None) -> dict[str, Any]:
    if certificate is None:
        return {"kind": "none", "length": None}
    return {"kind": certificate.kind, "length": certificate.length}


def tables(result: dict[str, Any]) -> list[Table]:
    rows = []
    for row in result["rows"]:
        calls, hand = row["calls"], row["by hand"]
        rows.append(
            [
                row["matrix"],
                "{} x {}".format(*row["shape"]),
                _distinct(_bounds(call) for call in calls),
                _distinct(call["kind"] for call in calls),
                _distinct(f"{call['length']:,}" for call in calls if call["length"]),
                float(statistics.median(call["seconds"] for call in calls)),
                hand and "{upper}, {kind}, {length:,}".format(**hand),
            ]
        )
    header = ["matrix", "shape", "bounds", "certificate", "length", "seconds", "by hand"]
    note = "A cell lists what the seeds gave. The seconds are their median."
    return [Table("Everyday matrices", header, rows, note)]


def _bounds(call: dict[str, Any]) -> str:
    if call["lower"] == call["upper"]:
        return str(call["lower"])
    return f"{call['lower']} to {call['upper']}"


def _distinct(cells: Any) -> str:
    return "; ".join(dict.fromkeys(cells))
