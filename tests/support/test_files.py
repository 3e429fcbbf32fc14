import errno
import os
import subprocess
import sys

import pytest

from psdlab.support import files


def test_a_document_round_trips_with_one_row_a_line(tmp_path):
    document = {**files.header("thing", 1), "rows": [[1, 0.1], ["a\n]", None]], "empty": {}}
    files.write_document(tmp_path / "x.json", document)
    assert files.read_document(tmp_path / "x.json") == document
    assert "  [1, 0.1],\n" in (tmp_path / "x.json").read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_a_windows_editor_opens(encoding):
    assert files.loads('{"note": "é"}'.encode(encoding)) == {"note": "é"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b'{"a": [1, 2', "truncated.*line 1, column 12"),
        (b"1,2\n3,4", "not a psdlab file"),
        (b"[1]", "no JSON object"),
        (b"\x80\x04\x95", "not text"),
        (b'{"a": 1, "a": 2}', "twice"),
        (b'{"a": NaN}', "not a finite number"),
        (b"[" * 10_000, "nests deeper"),
        (b"[]" * (files.MAX_CONTAINERS + 1), "lists"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(ValueError, match=cause):
        files.loads(content)


def test_brackets_inside_text_do_not_count_as_nesting():
    assert files.loads(b'{"a": "\\"' + b"[" * 100 + b'"}') == {"a": '"' + "[" * 100}


def test_a_newer_version_asks_for_an_upgrade():
    with pytest.raises(ValueError, match=r"version 2.*Upgrade"):
        files.check_header(files.header("thing", 2), "thing", 1)


def test_a_full_disk_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "x.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*x\.json"):
        files.write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_kill_while_saving_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "x.json"
    path.write_text("old")
    program = (
        "import os, sys; from psdlab.support import files; os.fsync = lambda _: os._exit(9); "
        "files.write_atomically(sys.argv[1], 'new')"
    )
    assert subprocess.run([sys.executable, "-c", program, path]).returncode == 9
    assert path.read_text() == "old"


def test_saving_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "x.json", tmp_path / "link.json"
    path.write_text("old")
    path.chmod(0o600)
    link.symlink_to(path)
    files.write_atomically(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )
