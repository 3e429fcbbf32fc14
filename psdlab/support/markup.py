"""Tables and escaping, so that users' text stays text."""

import html
from collections.abc import Iterable, Sequence

Rows = Iterable[Sequence[object]]

_STATUS_STYLES = {
    "proved": ("&#10003;", "var(--jp-success-color1, green)"),
    "rejected": ("&#10007;", "var(--jp-error-color1, red)"),
    "undecided": ("?", "var(--jp-warn-color1, orange)"),
    "numerical": ("&#8776;", "var(--jp-info-color1, teal)"),
}
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρστφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK_NAMES.split(), strict=True))
_LATEX_ESCAPES = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    **{character: "\\" + character for character in "{}$&#%_"},
    "\u27e8": r"\ensuremath{\langle}",
    "\u27e9": r"\ensuremath{\rangle}",
    "\u2264": r"\ensuremath{\le}",
    "\u2265": r"\ensuremath{\ge}",
    "\u2212": r"\ensuremath{-}",
    "\u00b1": r"\ensuremath{\pm}",
    "\u00b0": r"\ensuremath{^\circ}",
    **{letter: rf"\ensuremath{{\{name}}}" for letter, name in _GREEK.items()},
}


def html_text(text: object) -> str:
    """`text` as HTML that neither the browser nor a notebook's MathJax interprets."""
    escaped = html.escape(str(text)).encode(errors="backslashreplace").decode()
    return f'<span class="tex2jax_ignore mathjax_ignore">{escaped}</span>'


def status_badge(status: str) -> str:
    """A status such as "proved", with its mark and in its colour."""
    mark, colour = _STATUS_STYLES[status]
    return f'<strong style="color:{colour}">{mark} {status}</strong>'


def status_box(status: str, claim: str, details: str) -> str:
    """A status and the text of its claim, above some HTML."""
    mark, colour = _STATUS_STYLES[status]
    return (
        f'<div style="border-left:4px solid {colour};padding:2px 10px">'
        f"<strong>{mark} {status.capitalize()}:</strong> {html_text(claim)}{details}</div>"
    )


def html_math(latex: str) -> str:
    """A displayed formula for a notebook. `latex` must hold no user's text."""
    return f'<div style="overflow-x:auto">$${html.escape(latex)}$$</div>'


def latex_text(text: str) -> str:
    """`text` for LaTeX's text mode. Characters that pdflatex may lack appear as U+XXXX."""

    def escape(character: str) -> str:
        if character.isspace():
            return " "
        if character in _LATEX_ESCAPES:
            return _LATEX_ESCAPES[character]
        is_latin_letter = "À" <= character <= "ÿ" and character not in "ÐÞðþ×÷"
        if is_latin_letter or (character.isascii() and character.isprintable()):
            return character
        return f"U+{ord(character):04X}"

    return "".join(map(escape, text))


def plain_text(text: object) -> str:
    """`text` on one line, with no character that could steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def html_table(rows: Rows, header: Sequence[object] | None = None) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        opening = f'<{tag} style="text-align:left">'
        return f"<tr>{''.join(f'{opening}{html_text(cell)}</{tag}>' for cell in cells)}</tr>"

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    return f"<table>{head}<tbody>{''.join(line(row, 'td') for row in rows)}</tbody></table>"


def text_table(rows: Rows, header: Sequence[object] | None = None) -> str:
    lines = [[plain_text(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
