"""From a lab's file to a proved dimension in the shell, and the files that the shell writes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import psdlab
from psdlab.cli import main

PENTAGON = Path(__file__).parents[2] / "certificates" / "pentagon.json"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, status=0):
    result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def simulated(d, states, bases, shots=20_000):
    """The true probabilities and the counts, by state, measurement and outcome."""
    rng = np.random.default_rng(1)
    kets = rng.normal(size=(states, d, 2)) @ [1, 1j]
    kets /= np.linalg.norm(kets, axis=1, keepdims=True)
    U = np.linalg.qr(rng.normal(size=(bases, d, d, 2)) @ [1, 1j])[0]
    truth = 0.95 * abs(np.einsum("mpo,ip->imo", U.conj(), kets)) ** 2 + 0.05 / d
    return truth, rng.multinomial(shots, truth)


def assert_dimension(command, d, truth):
    run(f"{command} --field complex --effort 1 --time-limit 600 -o answer.json")
    answer = psdlab.load("answer.json")
    assert (answer.lower, answer.upper) == (d, d)
    distance = abs(np.asarray(answer.X) - truth.reshape(len(truth), -1))
    assert (distance <= np.asarray(answer.tolerance.X)).all()
    assert "Proved" in run("verify answer.json").stdout


def test_dictionaries_of_counts_of_a_qubit():
    truth, counts = simulated(2, states=6, bases=4)
    runs = [[{"1": down, "0": up} for up, down in state] for state in counts.tolist()]
    Path("qubit.json").write_text(json.dumps(runs))
    assert_dimension("rank qubit.json --counts", 2, truth)


def test_a_table_of_counts_of_a_qutrit():
    truth, counts = simulated(3, states=10, bases=4)
    np.savetxt("qutrit.csv", counts.reshape(10, -1), "%d", ",")
    assert_dimension("rank qutrit.csv --outcomes 3", 3, truth)


def test_an_answer_says_whether_it_used_the_bars():
    Path("X.csv").write_text("0.50(2),0.50(2)\n0.53(2),0.47(2)\n")
    ignoring = run("rank X.csv").stdout
    assert "exactly 2" in ignoring and "error bars were not used" in ignoring
    allowing = run("rank X.csv --error-bars 2").stdout
    assert "exactly 1" in allowing and "2 times the table's error bars" in allowing


def test_an_answer_about_raw_counts_says_so():
    Path("X.csv").write_text("503,497\n488,512\n521,479\n")
    assert "look like counts" in run("rank X.csv").stdout
    assert "look like counts" not in run("rank X.csv --tolerance 0").output


def test_only_decimals_are_suspected_of_rounding():
    Path("decimals.txt").write_text("4.1 1.3\n1.3 0.41\n")
    assert "rests on their rounding" in run("rank decimals.txt").stdout
    Path("fractions.txt").write_text("41/10 13/10\n13/10 41/100\n")
    assert "round" not in run("rank fractions.txt").output


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--error-bars 2", "states no error bars"),
        ("--outcomes 3", "do not divide"),
        ("--outcomes 2 --measurement 0,1", "not both"),
        ("--counts --tolerance 0.1 --error-bars 1", "not both"),
        ("-o answer.mat", "name the file answer.json"),
    ],
)
def test_options_that_cannot_be_met_are_refused(options, cause):
    Path("X.csv").write_text("60,40\n10,90\n")
    assert cause in run(f"rank X.csv {options}", status=2).stderr


def test_json_is_not_saved_under_the_name_of_another_format():
    certificate = psdlab.load(PENTAGON)
    with pytest.raises(ValueError, match=r"name the file x\.json; .*to_factorization"):
        certificate.save("x.mat")
    assert not Path("x.mat").exists()
    Path("old.mat").write_bytes(PENTAGON.read_bytes())  # as earlier releases wrote it
    assert psdlab.load("old.mat").size == certificate.size
    with pytest.warns(psdlab.Notice, match="x.tex was saved as JSON.*to_latex"):
        certificate.save("x.tex")
    assert psdlab.load("x.tex").size == certificate.size


def test_a_name_that_the_code_page_lacks_is_escaped():
    Path("π.json").write_bytes(PENTAGON.read_bytes())
    command = [sys.executable, "-m", "psdlab", "verify", "π.json"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(rb"\u03c0.json: Proved")
