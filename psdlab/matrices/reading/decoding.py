"""From bytes to text with plain line ends, spaces and minus signs."""

import re

from psdlab.matrices.reading.reader_options import ReaderOptions, setting, shown
from psdlab.matrices.reading.size_limits import limit
from psdlab.support.notices import notify

# UTF-32 comes first, because its little-endian mark begins like that of UTF-16.
_MARKS = {
    "utf-32": (b"\xff\xfe\0\0", b"\0\0\xfe\xff"),
    "utf-16": (b"\xff\xfe", b"\xfe\xff"),
    "utf-8": (b"\xef\xbb\xbf",),
}
_PLAIN = {
    **dict.fromkeys(map(ord, "\r\v\f\x85\u2028\u2029"), "\n"),
    **dict.fromkeys(map(ord, "−‐‑‒–﹣"), "-"),
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")),
    **{wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)},
}
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")  # From a terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def decode(content: bytes, options: ReaderOptions) -> str:
    limit(len(content), "bytes of text")
    marked = options.encoding or _evident_encoding(content)
    try:
        return content.decode(marked or "utf-8")
    except LookupError:
        raise ValueError(f"there is no text encoding {shown(str(marked))}") from None
    except UnicodeDecodeError as error:
        if marked:
            raise ValueError(
                f"byte {error.start} is not valid {marked}: the file is truncated, or needs "
                f"another encoding, such as {setting('encoding', 'cp1252')}"
            ) from None
    # Digits are the same in every legacy code page, so a wrong guess can only garble labels.
    text = content.decode("cp1252", "replace")
    if not _CONTROL.search(text.rstrip("\x1a")):
        notify(f"the text is not UTF-8, and was read with {setting('encoding', 'cp1252')}")
    return text


def _evident_encoding(content: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if content.startswith(marks):
            return encoding
    start = content[:4096]
    for encoding, offset in (("utf-16-le", 1), ("utf-16-be", 0)):
        if start[offset::2].count(0) > len(start) / 4 > 4 * start[1 - offset :: 2].count(0):
            return encoding
    return None


def plain(text: str) -> str:
    """The text with one kind of line end and of minus sign, and nothing invisible."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_PLAIN)
    # Only pairs on one line: in a misread code page, stray ones would join rows into a label.
    return re.sub(r'["“”„]([^"“”„\n]*)["“”„]', r'"\1"', text)


def tidy(text: str) -> str:
    """A whole input as `plain` text, refused if it is empty or no text at all."""
    limit(len(text), "bytes of text")
    text = plain(_COLOUR.sub("", text).rstrip("\x1a"))
    text = re.sub(r"(?<![0-9])\xa0|\xa0(?![0-9]{3}\b)", " ", text)  # Not between thousands.
    if control := _CONTROL.search(text):
        raise ValueError(
            f"this is neither text nor a format that psdlab reads: character {control.start()} "
            f"is the control code {ord(control[0])}"
        )
    if not text.strip():
        raise ValueError("the input is empty")
    return text
