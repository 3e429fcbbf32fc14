import contextlib
import json
from pathlib import Path

import pytest

import psdlab
from psdlab.bench import Budget, atlas

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def rows():
    return atlas.load()


def test_every_shipped_file_is_a_proved_row(rows):
    assert len(rows) == len(list((ROOT / "certificates/atlas").glob("*.json")))
    assert tuple(rows) == atlas.ROWS
    assert sum(path.stat().st_size for path in (ROOT / "certificates/atlas").rglob("*")) < 2 * 10**6


def test_no_polygon_needs_more_than_is_published(rows):
    known = {5: 4, 9: 7, 13: 8, 24: 9, 32: 9, 33: 11, 49: 12, 64: 11, 128: 13, 256: 15}
    assert {n: atlas.published(f"polygon:{n}") for n in known} == known
    assert all(row.upper <= (atlas.published(name) or row.upper) for name, row in rows.items())


def test_the_page_shows_the_shipped_rows(rows):
    assert (ROOT / "docs/atlas.md").read_text().endswith(atlas.to_markdown(rows))


@pytest.mark.parametrize(
    ("size", "sides"), [(3, [3, 4]), (4, [5, 6, 8]), (5, [9, 10, 11, 12]), (6, [17, 18, 19, 20])]
)
def test_the_conjectured_size_is_proved_to_suffice(rows, size, sides):
    for n in sides:
        assert rows[f"polygon:{n}"].upper == atlas.conjectured(f"polygon:{n}") == size


def test_remaking_keeps_good_rows_and_replaces_false_ones(tmp_path):
    page, saved = tmp_path / "atlas.md", tmp_path / "polygon-4.json"
    page.write_text(f"Prose.\n{atlas.MARKER}\nstale")
    atlas.remake(["polygon:4"], folder=tmp_path, page=page, time_limit=600)
    good = saved.read_text()
    atlas.remake(["polygon:4", "correlation:2"], folder=tmp_path, page=page, time_limit=0)
    assert saved.read_text() == good
    assert page.read_text().startswith("Prose.")
    assert "stale" not in page.read_text()
    assert "| polygon:4 | 3 | triangular |  | 3 | 3 | exact |" in page.read_text()
    saved.write_text(json.dumps(json.loads(good) | {"lower": 2, "upper": 2}))
    assert "polygon:4" not in atlas.load(tmp_path)
    with pytest.warns(psdlab.Notice, match="made anew"):
        atlas.remake(["polygon:4"], folder=tmp_path, page=None, time_limit=600)
    assert saved.read_text() == good


def test_a_remade_row_keeps_its_lower_bound_and_its_evidence(rows, tmp_path):
    before = rows["polygon:7"].replace(certificate=None, upper=7)
    before.save(tmp_path / "polygon-7.json")

    def stop_once_proved(text):
        if text.endswith(("at most 5", "is 5")):
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        options = {"time_limit": 600, "progress": stop_once_proved}
        atlas.remake(["polygon:7"], folder=tmp_path, page=None, **options)
    after = atlas.load(tmp_path)["polygon:7"]
    assert (after.upper, after.witness, after.evidence) == (5, before.witness, before.evidence)


def test_an_unknown_row_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no row 'polygon:65'"):
        atlas.remake(["polygon:65"], folder=tmp_path, page=None)


def test_the_benchmark_times_the_checker():
    result = atlas.run(Budget("tiny"))
    assert [row["upper"] for row in result["rows"]] == [3, 3, 4, 4]
    assert "seconds to verify" in atlas.tables(result)[0].header
