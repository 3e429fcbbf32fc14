"""`verify`."""

import threading

from psdlab.proofs.claims import Claim
from psdlab.proofs.report import Report
from psdlab.proofs.second_opinion import with_second_opinion
from psdlab.support.deadline import Deadline


def verify(
    certificate: Claim,
    time_limit: float | None = 60,
    stop: threading.Event | None = None,
    *,
    independent: bool = False,
) -> Report:
    """Decide exactly whether a certificate, or a rank answer, proves what it says.

    Parameters
    ----------
    certificate : Certificate or RankAnswer
        The claim.
    time_limit : float or None
        Seconds. What cannot be decided in this time does not pass.
    stop : threading.Event, optional
        Ends the check from another thread.
    independent : bool
        Whether the standalone SymPy script must prove it too, within the same time.

    Returns
    -------
    Report
        Its `verdict` is "proved", "rejected" or "undecided".

    Raises
    ------
    ValueError
        If the claim is neither a certificate nor a rank answer.

    Examples
    --------
    >>> certificate = psdlab.Certificate.from_factors([[2]], [[["sqrt(2)"]]], [[[1]]])
    >>> psdlab.verify(certificate)
    Proved: a 1 x 1 matrix has a real PSD factorization of size 1
    """
    if not isinstance(certificate, Claim):
        raise ValueError(
            f"verify takes a certificate or a rank answer, not a {type(certificate).__name__}; "
            "psdlab.load opens a file, and psdlab.certify turns a factorization into a certificate"
        )
    deadline = Deadline(time_limit, stop)
    report = certificate.check(time_limit, stop)
    return (
        with_second_opinion(report, certificate.to_document(), deadline) if independent else report
    )
