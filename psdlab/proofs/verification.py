"""`verify`."""

import threading
from typing import Any

from psdlab.checker.checking import AboutFamily
from psdlab.proofs.claims import Claim
from psdlab.proofs.report import Report
from psdlab.proofs.second_opinion import with_second_opinion
from psdlab.support.deadline import Deadline
from psdlab.support.files import PathLike
from psdlab.support.status import ProgressOption


class _DefaultSeconds(int):
    """A time limit that nobody asked for, and so does not apply to a replay."""


_DEFAULT_SECONDS = _DefaultSeconds(60)


def verify(
    certificate: Claim,
    time_limit: float | None = _DEFAULT_SECONDS,
    stop: threading.Event | None = None,
    *,
    independent: bool = False,
    lean: bool = False,
    replay: bool = False,
    resume: PathLike | None = None,
    n_jobs: int | None = None,
    client: Any = None,
    progress: ProgressOption = None,
    receipt: PathLike | None = None,
) -> Report:
    """Decide exactly whether a certificate, or a rank answer, proves what it says.

    Parameters
    ----------
    certificate : Certificate or RankAnswer
        The claim.
    time_limit : float or None
        Seconds. What cannot be decided in this time does not pass. With `replay` there is no limit
        unless one is given.
    stop : threading.Event, optional
        Ends the check from another thread.
    independent : bool
        Whether the standalone SymPy script must prove it too, within the same time.
    lean : bool
        Whether Lean must accept the file of `to_lean` too, within the same time. Without `lean` on
        PATH, or for a claim that its lemmas do not cover, the verdict is "undecided". If they cover
        one bound of a rank answer, the report says which.
    replay : bool
        Whether to replay a long exhaustion, which may take hours. Without, it is undecided.
    resume : path, optional
        A file in which a replay keeps the boxes that are left, and from which it goes on. The
        checker trusts this file, so use only one that your own replay wrote. Not for a family.
    n_jobs : int, optional
        Threads for a replay; all cores by default.
    client : dask.distributed.Client, optional
        Replay on this cluster instead. Its workers are trusted.
    progress : bool or function, optional
        Shows how far a replay has come.
    receipt : path, optional
        Where to record a full replay: the boxes of each system, and a digest of the kernel.

    Returns
    -------
    Report
        Its `verdict` is "proved", "rejected" or "undecided".

    Raises
    ------
    ValueError
        If the claim is neither a certificate nor a rank answer, or an option of a replay is wrong.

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
    if not replay and any(option is not None for option in (resume, n_jobs, client, receipt)):
        raise ValueError(
            "resume, n_jobs, client and receipt are for a replay, so give replay=True too"
        )
    time_limit = None if replay and time_limit is _DEFAULT_SECONDS else time_limit
    deadline = Deadline(time_limit, stop)
    if resume is not None and isinstance(certificate.content, AboutFamily):
        raise ValueError("the replay of a family cannot go on from a file, so leave out resume")
    if replay:
        from psdlab.proofs import receipts, replaying

        runner = replaying.ReplayRunner(resume, n_jobs, client, progress)
        report = Report.of(certificate.content, time_limit, stop, runner.run)
        if not report.rests_on_resume_file:
            certificate._remember(report)
    else:
        report = certificate.check(time_limit, stop)
    final = (
        with_second_opinion(report, certificate.to_document(), deadline) if independent else report
    )
    if receipt is not None:  # It records the checker's own statement, unless the script objects.
        receipts.write_receipt(receipt, report if final.ok else final, runner.boxes)
    if lean:
        from psdlab.proofs.lean.running import with_lean

        final = with_lean(final, certificate.content, deadline)
    return final
