"""Unpack zip, gzip and zlib data within a limit on the unpacked size."""

import io
import zipfile
import zlib

from psdlab.matrices.reading.size_limits import LIMITS, limit

GZIP = 16 + zlib.MAX_WBITS


def inflate(content: bytes | memoryview, spent: int = 0, window: int = zlib.MAX_WBITS) -> bytes:
    """The unpacked content, which counts against the limit with the bytes already spent."""
    stream = zlib.decompressobj(window)
    try:
        unpacked = stream.decompress(content, LIMITS["bytes when unpacked"] - spent + 1)
    except zlib.error:
        raise ValueError("the compressed data is damaged") from None
    limit(spent + len(unpacked), "bytes when unpacked")
    if not stream.eof or stream.unused_data.strip(b"\0"):
        raise ValueError("the compressed data is truncated, or has more than one part")
    return unpacked


def unzip(content: bytes) -> dict[str, bytes]:
    """The members of a zip archive."""
    # Counted first, because zipfile builds an object for each member when it opens the archive.
    limit(content.count(b"PK\x01\x02"), "members")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            if any(member.header_offset < 0 for member in members):
                raise zipfile.BadZipFile("a member begins before the archive")
            limit(sum(member.file_size for member in members), "bytes when unpacked")
            return {member.filename: _unpacked(archive, member) for member in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, OverflowError) as e:
        raise ValueError(f"the archive is truncated or damaged: {str(e)[:80]!r}") from None


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # zipfile can bound neither the other methods nor a read without a size.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("the archive uses a compression that NumPy and Excel do not write")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def rezip(members: dict[str, bytes]) -> io.BytesIO:
    """An archive of checked members, which a library may open without limits of its own."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    stream.seek(0)
    return stream
