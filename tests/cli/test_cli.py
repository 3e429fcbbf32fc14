import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sympy
from click.testing import CliRunner

import psdlab
from psdlab.cli import main, options

CERTIFICATES = Path(__file__).parents[2] / "certificates"
SQUARE = "0,1,1,0\n0,0,1,1\n1,0,0,1\n1,1,0,0\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, *paths, status=0, stdin=None):
    arguments = [*command.split(), *map(str, paths)]
    result = CliRunner().invoke(main, arguments, input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_from_a_csv_of_floats_to_a_verified_certificate_and_its_exports():
    np.savetxt("mine.csv", psdlab.matrices.polygon(5), delimiter=",")
    printed = run("certify mine.csv -k 4 -o c.json --latex c.tex --script c.py --time-limit 200")
    assert "sqrt(5)" in printed.stdout
    assert psdlab.load("c.json").matrix[0, 2] == (1 + sympy.sqrt(5)) / 2
    assert "Proved" in run("verify c.json").stdout
    assert Path("c.tex").read_text().startswith(("%", r"\documentclass"))
    assert subprocess.run([sys.executable, "c.py"], capture_output=True).returncode == 0


@pytest.mark.parametrize("name", ["f.json", "f.mat"])
def test_a_saved_factorization_is_certified_with_its_pins(name):
    run(f"factor - -k 3 --ranks 1 --pin a,0,0,0=sqrt(2) -o {name}", stdin=SQUARE)
    assert psdlab.load(name).a[0][0, 0] == 2**0.5
    document = json.loads(run(f"certify {name} --json").stdout)
    assert psdlab.Certificate.from_document(document["certificate"]).A[0][0, 0] == 2


def test_not_found_is_status_1_and_keeps_the_best_fit():
    document = json.loads(run("factor polygon:5 -k 3 --starts 2 -o f.json --json", status=1).stdout)
    assert (document["ok"], document["status"]) == (False, "numerical")
    assert psdlab.load("f.json").error == document["error"] > 0.01
    run("certify f.json -o c.json --time-limit 5", status=1)
    assert not Path("c.json").exists()


def test_verify_accepts_the_papers_six():
    assert run("verify", *CERTIFICATES.glob("*.json")).stdout.count("Proved") == 6


def test_verify_goes_through_every_file_and_exits_with_the_worst():
    misprint = psdlab.load(CERTIFICATES / "octagon.json").to_document()
    misprint["b"][4][3][1] = "-sqrt(2)/2"
    Path("false.json").write_text(json.dumps(misprint))
    Path("cut.json").write_text(json.dumps(misprint)[:200])
    assert "Rejected" in run("verify false.json", status=1).stdout
    result = run("verify --json cut.json false.json", CERTIFICATES / "square.json", status=2)
    verdicts = [entry["verdict"] for entry in json.loads(result.stdout)["files"]]
    assert verdicts == ["unusable", "rejected", "proved"]
    assert "truncated" in result.stderr


def test_verify_does_not_pass_a_numerical_factorization():
    run("factor polygon:4 -k 3 -o f.json")
    assert "certify" in run("verify f.json", status=2).stderr


def test_verify_loads_no_solver():
    program = (
        "import sys, psdlab; assert psdlab.verify(psdlab.load(sys.argv[1])).ok; "
        "assert not {'numba', 'psdlab.solvers', 'psdlab.rounding'} & set(sys.modules)"
    )
    assert not subprocess.call([sys.executable, "-c", program, CERTIFICATES / "octagon.json"])


def test_a_saved_rank_passes_verify():
    document = json.loads(run("rank polygon:4 -o r.json --json").stdout)
    assert (document["lower"], document["upper"]) == (3, 3)
    assert "exactly 3" in run("verify r.json").stdout


def test_a_sweep_on_a_dask_scheduler():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        command = "sweep polygon:4 -k 2 -k 3 --starts 4 --time-limit 100 --json --scheduler"
        results = json.loads(run(command, cluster.scheduler_address).stdout)["results"]
    assert [(row["k"], row["ok"]) for row in results] == [(2, False), (3, True)]


def test_bench_writes_json_and_plots():
    document = json.loads(run("bench polygons --budget tiny -o out --json").stdout)
    assert "polygons" in document["suites"]
    assert {".json", ".png"} <= {path.suffix for path in Path("out").iterdir()}


def test_a_notice_goes_to_standard_error():
    result = run("factor - -k 2 --json", stdin="1.5,-1e-17\n0,2.5\n")
    assert "rounding noise" in result.stderr
    assert json.loads(result.stdout)["ok"]


@pytest.mark.parametrize(
    ("command", "content", "cause"),
    [
        ("factor m.csv -k 2", "1,2\n3,-4\n", "negative"),
        ("factor m.csv -k 2", "1,2\n3,nan\n", "(?i)nan"),
        ("factor m.csv -k 2", "1,2,3\n3,4\n", "line 2"),
        ("factor m.csv -k 2", "", "empty|no matrix"),
        ("factor m.csv -k 0", SQUARE, "k must"),
        ("factor m.csv -k 3 --ranks 4", SQUARE, "rank"),
        ("factor m.csv -k 3 --pin a,9,0,0=1", SQUARE, "pin"),
        ("factor m.csv -k 3 --pin a,0,0,0=9^9^9^9", SQUARE, "pin"),
        ("factor m.csv -k 3 --pin nonsense", SQUARE, "is not like"),
        ("factor m.csv -k 3 --symmetric", SQUARE, "symmetric"),
        ("factor m.csv -k 3 -o m.csv", SQUARE, "named twice"),
        ("certify m.csv -k 3 --latex m.csv", SQUARE, "named twice"),
        ("factor m.csv -k 3 -o nowhere/f.json", SQUARE, "missing"),
        ("factor absent.csv -k 3", SQUARE, "cannot read"),
        ("factor blob:3 -k 3", SQUARE, "polygon:N"),
        ("certify m.csv", SQUARE, "-k"),
        ("certify m.csv -k 2", "1,0.7310585786300049\n0,1\n", "exact entries"),
        ("certify m.csv", '{"format": "psdlab-factorization", "version": 99}', "newer"),
        ("verify m.csv", '{"format": "psdlab-certificate", "version": 99}', "newer"),
        ("verify m.csv", '{"format": "psdlab-poem", "version": 1}', "unknown"),
        ("rank polygon:2", SQUARE, "from 3"),
        ("bench nonsense", SQUARE, "nonsense"),
    ],
)
def test_bad_input_is_one_message_and_status_2(command, content, cause):
    Path("m.csv").write_text(content)
    result = run(f"{command} --json", status=2)
    assert re.search(cause, result.stderr)
    assert result.stderr.count("Error") == 1
    assert json.loads(result.stdout)["ok"] is False
    assert Path("m.csv").read_text() == content


def test_the_help_names_every_family():
    assert all(f"{family}:N" in options.MATRIX_HELP for family in psdlab.matrices.FAMILIES)
