import pytest

from psdlab.support import resources
from psdlab.workbench import launcher


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    """Two notebooks in a read-only install."""
    folder = tmp_path / "install"
    folder.mkdir()
    for name in (launcher.TOUR, "other.ipynb"):
        (folder / name).write_text("first edition")
        (folder / name).chmod(0o444)
    monkeypatch.setattr(resources, "shipped", lambda name: folder)
    return folder


def test_copies_are_writable(shipped, tmp_path):
    launcher.copy_notebooks(tmp_path / "new" / "lab")
    copy = tmp_path / "new" / "lab" / launcher.TOUR
    assert copy.read_text() == "first edition"
    assert copy.stat().st_mode & 0o200


def test_an_upgrade_replaces_only_untouched_copies(shipped, tmp_path):
    folder = tmp_path / "lab"
    launcher.copy_notebooks(folder)
    (folder / launcher.TOUR).write_text("my notes")
    for notebook in shipped.iterdir():
        notebook.chmod(0o644)
        notebook.write_text("second edition")
    for _ in range(2):
        launcher.copy_notebooks(folder)
        assert (folder / launcher.TOUR).read_text() == "my notes"
        assert (folder / "other.ipynb").read_text() == "second edition"


def test_a_namesake_that_psdlab_did_not_write_is_kept(shipped, tmp_path):
    (tmp_path / launcher.TOUR).write_text("another tour")
    launcher.copy_notebooks(tmp_path)
    assert (tmp_path / launcher.TOUR).read_text() == "another tour"


def test_an_unusable_folder_is_named(shipped, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ValueError, match=r"cannot put the notebooks in .*file"):
        launcher.launch(tmp_path / "file")
