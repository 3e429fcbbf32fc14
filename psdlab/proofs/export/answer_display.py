"""A rank answer in a terminal and in a notebook."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from psdlab.proofs.description import Description, Part
from psdlab.proofs.export import formulas
from psdlab.proofs.subject import Subject
from psdlab.support import markup

if TYPE_CHECKING:
    from psdlab.proofs.bounds.answer import RankAnswer

_EVIDENCE_TITLE = "Numerical evidence, which proves nothing"
_EVIDENCE_HEADER = ("k", "best error", "tries", "seconds")
_SHOWN_SIDE = 24
_LONGEST_ENTRY, _LONGEST_LABEL = 12, 24  # in characters
_MARKED = "background:rgba(255,193,7,0.35);font-weight:bold"


def to_text(answer: "RankAnswer", description: Description) -> str:
    lines = [repr(description)]
    if signs := _signs(answer, description):
        lines.append(f"Signs of a square root of rank at most {answer.upper}:")
        lines += [f"  {row}" for row in signs]
    if answer.evidence:
        rows = (("", *row) for row in _evidence(answer))
        lines += [f"{_EVIDENCE_TITLE}:", markup.text_table(rows, ("", *_EVIDENCE_HEADER))]
    return "\n".join(lines)


def to_html(answer: "RankAnswer", description: Description) -> str:
    parts = [description._repr_html_(), witness_html(description)]
    if signs := _signs(answer, description):
        pattern = "\n".join(signs)
        parts.append(
            f"<p>Signs of a square root of rank at most {answer.upper}</p><pre>{pattern}</pre>"
        )
    if answer.evidence:
        table = markup.html_table(_evidence(answer), _EVIDENCE_HEADER)
        parts.append(f"<p><strong>{_EVIDENCE_TITLE}</strong></p>{table}")
    return f"<div>{''.join(parts)}</div>"


def _evidence(answer: "RankAnswer") -> list[tuple[object, ...]]:
    return [(e.k, f"{e.error:.1e}", f"{e.tries:,}", f"{e.seconds:.1f}") for e in answer.evidence]


def _signs(answer: "RankAnswer", description: Description) -> list[str]:
    is_proved = any(p.role == "upper" and p.status == "proved" for p in description.parts)
    signs = answer.signs if is_proved and max(answer.entries.shape) <= _SHOWN_SIDE else None
    return [] if signs is None else [" ".join("0+-"[sign] for sign in row) for row in signs]


def witness_html(description: Description) -> str:
    """X with the submatrix behind the lower bound marked, or nothing if there is none."""
    part, subject = description.parts[0], description.subject
    if subject is None or not part.rows:
        return ""
    rows = _shown_lines(part.rows, subject.X.shape[0])
    columns = _shown_lines(part.columns, subject.X.shape[1])
    is_whole = (len(rows), len(columns)) == subject.X.shape
    shown = "X" if is_whole else "Part of X"
    caption = f'{shown}, with the witness for "{part.label}" ({part.status}) marked'
    table = _marked_table(subject, part, rows, columns)
    return f'<p>{markup.html_text(caption)}</p><div style="overflow-x:auto">{table}</div>'


def _shown_lines(marked: Sequence[int], count: int) -> Sequence[int]:
    """All lines of a small matrix, and else only marked ones."""
    return range(count) if count <= _SHOWN_SIDE else sorted(set(marked))[:_SHOWN_SIDE]


def _marked_table(subject: Subject, part: Part, rows: Sequence[int], columns: Sequence[int]) -> str:
    def heading(labels: Sequence[str], index: int) -> str:
        label = f"{index} {labels[index][:_LONGEST_LABEL]}" if labels else index
        return f"<th>{markup.html_text(markup.plain_text(label))}</th>"

    def cell(i: int, j: int) -> str:
        entry = str(subject.X.written(i, j)) if subject.X.is_written else ""
        if not 0 < len(entry) <= _LONGEST_ENTRY:
            value = subject.X.at(i, j)
            is_short = value.rational is not None and len(str(value.rational)) <= _LONGEST_ENTRY
            entry = str(value.rational) if is_short else f"\u2248{formulas.decimal(value)}"
        is_marked = i in part.rows and j in part.columns
        style = f' class="witness" style="{_MARKED}"' if is_marked else ""
        return f"<td{style}>{markup.html_text(entry)}</td>"

    head = "".join(heading(subject.labels.columns, j) for j in columns)
    body = "".join(
        f"<tr>{heading(subject.labels.rows, i)}{''.join(cell(i, j) for j in columns)}</tr>"
        for i in rows
    )
    return f"<table><thead><tr><th></th>{head}</tr></thead><tbody>{body}</tbody></table>"
