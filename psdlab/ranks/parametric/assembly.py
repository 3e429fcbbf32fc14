"""From all that is proved about a family to its answer, with as few pieces as the proofs allow."""

from collections.abc import Iterator

from psdlab.checker.parametric import piecewise
from psdlab.checker.parametric.sturm import Interval, between
from psdlab.matrices.parametric import spans
from psdlab.ranks.parametric.family_question import FamilyQuestion, ProvedBound, Region
from psdlab.support import files


def answer_document(question: FamilyQuestion) -> files.Document:
    pieces = [piece for region in question.regions() for piece in _pieces(question, region)]
    evidence = [sample._asdict() for sample in sorted(question.evidence)]
    header = files.header(piecewise.KIND, piecewise.VERSION)
    found = {"field": question.field, "pieces": pieces, "evidence": evidence}
    return header | question.X.fields() | found


def _pieces(question: FamilyQuestion, region: Region) -> Iterator[files.Document]:
    uppers = [x for x in question.uppers if x.bound == region.upper]
    lowers = [x for x in question.lowers if x.bound == region.lower]
    for interval, upper in _cover(region.interval, uppers):
        piece = {"interval": spans.to_document(interval)}
        if interval.is_point:
            answer = question.answer_at(interval.start).replace(evidence=())
            bounds = {"lower": answer.lower, "upper": answer.upper}
            yield piece | bounds | {"answer": answer.to_document()}
            continue
        witnesses = [
            {"interval": spans.to_document(part), "witness": lower.proof.to_document()}
            for part, lower in _cover(interval, lowers)
        ]
        proofs = {"witnesses": witnesses} | ({"factors": upper.proof} if upper.proof else {})
        yield piece | {"lower": region.lower, "upper": region.upper} | proofs


def _cover(whole: Interval, proofs: list[ProvedBound]) -> Iterator[tuple[Interval, ProvedBound]]:
    """Tiles of an interval that the proofs cover. Each is from the proof that reaches furthest."""

    def furthest(rest: Interval) -> ProvedBound:
        fitting = [x for x in proofs if _holds_at_start(x.interval, rest)]
        if enough := [x for x in fitting if spans.includes(x.interval, rest)]:
            return min(enough, key=lambda x: len(str(x.proof)))
        return max(fitting, key=lambda x: (x.interval.end, x.interval.has_end))

    rest, proof = whole, furthest(whole)
    while not spans.includes(proof.interval, rest):
        cut, is_in_first = proof.interval.end, proof.interval.has_end
        following = furthest(Interval(cut, whole.end, not is_in_first, whole.has_end))
        # Where two proofs overlap, the place of the cut means nothing, so it may be simple.
        if (overlap := max(following.interval.start, rest.start)) < cut:
            cut, is_in_first = between(overlap, cut), True
        yield Interval(rest.start, cut, rest.has_start, is_in_first), proof
        rest, proof = Interval(cut, whole.end, not is_in_first, whole.has_end), following
    yield rest, proof


def _holds_at_start(interval: Interval, rest: Interval) -> bool:
    if rest.has_start:
        return spans.holds(interval, rest.start)
    return interval.start <= rest.start < interval.end
