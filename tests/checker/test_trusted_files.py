"""What a check loads is what the manual says must be trusted."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
FILES = [*SAMPLES.glob("certificate-*.json"), *SAMPLES.glob("rank-*.json")]
FILES += SAMPLES.glob("parametric-[cr]*.json")
BLOCKED = "import sys; sys.modules.update(sympy=None, mpmath=None, numba=None, scipy=None)"
CHECK = f"""{BLOCKED}
import json
from psdlab.checker import checking, document, polytope_proof
assert all(checking.check(checking.read(document.read_document(path))).ok for path in sys.argv[1:])
print(json.dumps([m.__file__ for name, m in sys.modules.items() if name.startswith("psdlab.")]))
"""


def listed_as_trusted():
    page = (ROOT / "docs" / "certificates.md").read_text()
    section = page.partition("## What must be trusted")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| `([\w/]+)/` \|([^|]*)\|", section, re.MULTILINE)
    return {
        f"{folder}/{name}" for folder, names in rows for name in re.findall(r"`(\w+\.py)`", names)
    }


def test_the_manual_lists_exactly_the_files_that_checks_load():
    printed = subprocess.check_output([sys.executable, "-c", CHECK, *FILES], text=True)
    loaded = {Path(path).relative_to(ROOT / "psdlab").as_posix() for path in json.loads(printed)}
    assert all(path.startswith("checker/") for path in loaded)
    listed = {path for path in listed_as_trusted() if path.startswith("checker/")}
    assert {path for path in loaded if not path.endswith("__init__.py")} == listed
    folder = {
        p.relative_to(ROOT / "psdlab").as_posix() for p in ROOT.glob("psdlab/checker/**/*.py")
    }
    assert loaded == folder


def test_every_listed_file_exists():
    assert [path for path in listed_as_trusted() if not (ROOT / "psdlab" / path).exists()] == []


@pytest.mark.parametrize("is_true", [True, False])
def test_the_command_needs_neither_sympy_nor_numba(is_true, tmp_path):
    false = json.loads((SAMPLES / "rank-v1.json").read_text()) | {"lower": 5}
    (tmp_path / "false.json").write_text(json.dumps(false))
    paths = FILES if is_true else [tmp_path / "false.json"]
    program = f"{BLOCKED}; from psdlab.cli import main; main()"
    result = subprocess.run([sys.executable, "-c", program, "verify", *paths], capture_output=True)
    assert result.returncode == (not is_true), result.stderr
    assert result.stdout.count(b"Proved" if is_true else b"Rejected") == len(paths)
