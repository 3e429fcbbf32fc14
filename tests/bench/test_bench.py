import json
import math
from pathlib import Path

import numpy as np
import pytest

from psdlab import bench, factorize
from psdlab.bench import baseline, curves, dense_baseline, paper, parameters, polygons
from psdlab.bench.markdown import Table
from psdlab.bench.planted import planted
from psdlab.matrices import named, polygon
from psdlab.search.starts.inner_ranks import uniform
from psdlab.search.starts.random_factors import gaussian_start
from psdlab.solvers.coordinate_descent import Sweeper
from psdlab.solvers.problem import Problem

SAMPLE = Path(__file__).parents[1] / "samples" / "benchmark-v1.json"


def run_tiny(suite, folder=None, **options):
    document = bench.run(suite, bench.Budget("tiny", **options), folder)
    json.dumps(document, allow_nan=False)
    assert "|---|" in bench.to_markdown(document)
    return document["suites"][suite]


def test_the_baseline_runs_the_same_method():
    problem = Problem(polygon(8), 4, uniform((8, 8), 2, 3))
    point = gaussian_start(problem, np.random.default_rng(0))
    (tuned,) = Sweeper(problem).sweep([point], 5)
    baseline.gauss_southwell(problem.X, *point, 5)
    assert all(map(np.allclose, tuned, point))


def test_sweeps():
    cases = run_tiny("sweeps")["cases"]
    assert [case["n"] for case in cases] == [8, 16, 32]
    assert all(case[name] > 0 for case in cases for name in ("baseline", "one_start", "batch"))


def test_scale():
    small, large, dense = run_tiny("scale")["cases"]
    assert large["nonzeros"] == 10 * small["nonzeros"]
    assert dense["nonzeros"] == dense["n"] ** 2
    assert all(0 < case["error"] < 1 for case in (small, large, dense))


def test_startup():
    assert set(run_tiny("startup")) == {"import", "help", "first_solve", "new_shape"}


def test_workbench():
    (case,) = run_tiny("workbench")["cases"]
    assert case["pins"] == 2


def test_parameters():
    result = run_tiny("parameters")
    assert len(result["delta"]) == len(result["alpha"]) == 7
    for curve in [*result["delta"].values(), *result["alpha"].values()]:
        assert curve[0] == 1
        assert (np.diff(curve) <= 0).all()


def test_curves_share_their_starts():
    for runs in run_tiny("curves")["errors"].values():
        assert set(runs) == {"cd-gs", "cd-cyclic", "fpgm", "sdp"}
        assert len({method_runs[0][0] for method_runs in runs.values()}) == 1


def test_a_curve_runs_from_the_start_to_the_result():
    options = {"method": "cd-gs", "max_iter": 20}
    f = factorize(named("subsets:5"), 4, **options)
    curve = paper.error_curve("subsets:5", paper.moments(600), seed=0, **options)
    assert curve[[0, -1]] == pytest.approx([f.history[0], f.error])


@pytest.mark.parametrize(("gs", "said"), [(1e-5, "is the paper"), (0.5, "is not the paper")])
def test_the_ranking_is_read_from_the_errors(gs, said):
    finals = {"cd-gs": gs, "cd-cyclic": 1e-4, "fpgm": 1e-3, "sdp": 1e-2}
    errors = {"polygon:12": {method: [[1, final]] for method, final in finals.items()}}
    assert said in curves.tables({"starts": 1, "times": [0, 1], "errors": errors})[0].note


def test_polygons_write_their_files_and_report_progress(tmp_path):
    messages = []
    result = run_tiny("polygons", tmp_path / "new", cell_seconds=0.05, progress=messages.append)
    assert result["cell_seconds"] == 0.05
    assert len(messages) == 1 + len(result["cells"])
    saved = json.loads((tmp_path / "new/results.json").read_text())
    assert saved["suites"] == {"polygons": result}
    assert (tmp_path / "new/results.md").read_text() == bench.to_markdown(saved)
    assert (tmp_path / "new/polygons.png").read_bytes().startswith(b"\x89PNG")


def test_the_published_table_drops_at_the_conjectured_size():
    for n in range(5, 18):
        errors = [float(text) for text in polygons.PUBLISHED[n].split()]
        conjectured = 1 + math.ceil(math.log2(n))
        assert errors[conjectured - 3] <= 1e-3 < errors[conjectured - 4]


@pytest.mark.parametrize(
    ("error", "published", "verdict"),
    [
        (0.0654, "0.065", "equal"),
        (0.0656, "0.065", "close"),
        (0.0661, "0.065", "worse"),
        (0.0644, "0.065", "better"),
        (8.4e-4, "8e-4", "equal"),
        (0.0, "3.1e-7", "better"),
        (0.9, "3.1e-7", "worse"),
    ],
)
def test_errors_are_compared_at_the_published_digits(error, published, verdict):
    assert polygons.verdict(error, published) == verdict


def test_markdown():
    table = Table("T", ["a|b", "c"], [[None, 1234.5], [3, 1.26e-7], [True, 0.5]], "Note.")
    assert table.to_markdown().splitlines() == [
        *("### T", "", r"| a\|b | c |", "|---|---|"),
        *("|  | 1,234 |", "| 3 | 1.3e-7 |", "| yes | 0.5 |", "", "Note."),
    ]


def test_the_frozen_sample_still_renders():
    document = json.loads(SAMPLE.read_text())
    assert "(0.065)" in bench.to_markdown(document)
    assert set(bench.figures(document)) == {"parameters", "curves", "polygons"}


def test_a_result_of_version_two_gives_its_paired_ratios():
    document = json.loads(SAMPLE.with_name("benchmark-v2.json").read_text())
    assert "95% interval" in bench.to_markdown(document)


def test_bad_requests_are_refused_before_anything_runs(tmp_path):
    with pytest.raises(ValueError, match=r"no suite 'nope'.*polygons"):
        bench.run(["polygons", "nope"], "paper")
    with pytest.raises(ValueError, match="tiny, quick, paper"):
        bench.run("polygons", "huge")
    with pytest.raises(ValueError, match="positive number"):
        bench.Budget(cell_seconds=0)
    (tmp_path / "file").touch()
    with pytest.raises(ValueError, match="cannot make the folder"):
        bench.run("polygons", "paper", tmp_path / "file")
    with pytest.raises(ValueError, match="newer"):
        bench.to_markdown({"format": "psdlab-benchmark", "version": 3})


def test_planted():
    result = run_tiny("planted")
    assert result["exact"][0]["auto"][0] > 0
    assert max(result["missing"]["errors"]) < 1e-10


def test_the_dense_baseline_solves_an_easy_matrix():
    assert dense_baseline.solve(planted((20, 15), 2, 2, 0)[0], 2, seed=0, limit=60) < 1e-12


def test_a_parameter_is_called_better_only_if_it_is_so_across_matrices():
    default = np.full((12, 2), 0.01)
    erratic = default * np.tile([[0.1], [8]], (6, 1))
    final = {"0.5": default, "0.1": default / 2, "1": erratic, "5": default * 3}
    result = {"matrices": range(12), "starts": 2, "times": [0, 1], "final": {"alpha": final}}
    result |= {"delta": {}, "alpha": dict.fromkeys(final, (1, 0.01))}
    assert "better: 0.1. Clearly worse: 5." in parameters.tables(result)[1].note
