"""Limits and guards that keep a damaged or hostile file from taking all memory or time."""

import io
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from psdlab.checker.numbers.limits import MAX_NESTING
from psdlab.support.files import MAX_FILE_BYTES
from psdlab.support.markup import plain_text

LIMITS = {
    "bytes": MAX_FILE_BYTES,
    "bytes when unpacked": MAX_FILE_BYTES,
    "bytes of text": 64 * 2**20,  # or of the XML in a spreadsheet
    "entries": 4_000_000,  # in text
    "entries in an array": MAX_FILE_BYTES // 8,
    "lines": 1_000_000,
    "rows or columns": 10**7,
    "coordinates": 200,
    "matrices": 1_000,
    "members": 10_000,  # of an archive
    "nested brackets": MAX_NESTING,
    "characters in an entry": 2_000,  # in another program's notation
    "bits in a fraction": 40_000,
}


class Refusal(ValueError):
    """A cause other than damage, which `refusing_damage` passes on."""


@contextmanager
def refusing_damage(what: str) -> Iterator[None]:
    """Libraries pass on whatever their parsers raise, and warn of styles and extensions."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Refusal:
        raise
    except Exception as error:
        # Keys and offsets tell users nothing, and after a semicolon NumPy advises programmers.
        is_silent = isinstance(error, KeyError | struct.error | StopIteration)
        cause = "" if is_silent else f": {plain_text(error).split(';')[0][:100]}"
        raise Refusal(f"{what} is truncated or damaged{cause}") from None


def limit(amount: int, what: str) -> None:
    if amount > LIMITS[what]:
        raise Refusal(f"the input has more than the limit of {LIMITS[what]:,} {what}")


def check_sparse_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or min(shape) < 1:
        raise Refusal(f"the sparse matrix is empty or has the impossible shape {shape}")
    limit(max(shape), "rows or columns")


def inflate(content: bytes | memoryview, spent: int = 0) -> bytes:
    """Unpacked gzip or zlib data, which counts against the limit with the bytes already spent."""
    stream = zlib.decompressobj(32 + zlib.MAX_WBITS)  # The header tells which of the two.
    with refusing_damage("the compressed data"):
        unpacked = stream.decompress(content, LIMITS["bytes when unpacked"] - spent + 1)
    limit(spent + len(unpacked), "bytes when unpacked")
    if not stream.eof or stream.unused_data.strip(b"\0"):
        raise Refusal("the compressed data is truncated, or has more than one part")
    return unpacked


def unzip(content: bytes) -> dict[str, bytes]:
    """The members of a zip archive."""
    # Counted first, because zipfile builds an object for each member when it opens the archive.
    limit(content.count(b"PK\x01\x02"), "members")
    with refusing_damage("the archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        limit(sum(member.file_size for member in members), "bytes when unpacked")
        # zipfile can bound neither the other methods nor a read without a size.
        if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise Refusal("the archive uses a compression that NumPy and Excel do not write")
        return {m.filename: archive.open(m).read(m.file_size + 1) for m in members}


def rezip(members: dict[str, bytes]) -> io.BytesIO:
    """An archive of checked members, which a library may open without limits of its own."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    stream.seek(0)
    return stream
