"""`references/` recomputes the stored values, catches a wrong one, and owes nothing to the package."""

import ast
import csv
import json
import sys
from decimal import Decimal, localcontext
from importlib.util import find_spec

import pytest

from tests.support import DATA, ROOT, run_python

FOLDER = ROOT / "references"
FILES = [DATA / "reference.jsonl", ROOT / "tests/solvers/general/reference.jsonl"]
ROWS = [json.loads(line) for path in FILES for line in path.read_text().splitlines()]
needs_flint = pytest.mark.skipif(find_spec("flint") is None, reason="python-flint is not installed")


def recompute(tmp_path, rows):
    path = tmp_path / "rows.jsonl"
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return run_python(FOLDER / "recompute.py", "--file", path)


@pytest.mark.slow
@needs_flint
def test_a_sample_of_every_group_agrees():
    done = run_python(FOLDER / "recompute.py", "--sample", 7)
    assert done.returncode == 0, done.stdout + done.stderr
    groups = [line.split()[2] for line in done.stdout.splitlines() if line.endswith(" ok")]
    assert sorted(groups) == sorted(7 * list({row["group"] for row in ROWS} | {"tables"}))


@pytest.mark.slow
@needs_flint
@pytest.mark.parametrize(
    ("call", "kind"),
    [
        ("ruin_time_moment(2, 3)", "enclosure"),
        ("ruin_time_density(10, 20000)", "estimate"),
        ("ruin_time_transform(5, '1/10')", "estimate"),
    ],
)
def test_one_unit_in_the_last_digit_is_caught(tmp_path, call, kind):
    (row,) = (row for row in ROWS if row["call"] == call)
    value = Decimal(row["value"])
    with localcontext() as context:
        context.prec = len(value.as_tuple().digits)
        neighbours = [value.next_minus(), value, value.next_plus()]
    done = recompute(tmp_path, [row | {"value": str(number)} for number in neighbours])
    assert done.returncode == 1
    below, right, above, _ = done.stdout.splitlines()
    assert right.startswith(f"{context.prec}/{context.prec} {kind} ")
    for line in below, above:
        assert line.startswith(f"{context.prec - 1}/{context.prec} ")
        assert "MISMATCH" in line
        assert Decimal(line.split()[-1]) == value


@pytest.mark.slow
@needs_flint
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"call": "print('0.7')"}, "cannot read print"),
        ({"model": "CramerLundberg(Exponential(rate=2), intensity=3, premium_rate='1.2')"}, "positive loading"),
    ],
)
def test_a_row_that_cannot_be_recomputed_fails(tmp_path, change, cause):
    done = recompute(tmp_path, [ROWS[0] | change])
    assert done.returncode == 1
    assert cause in done.stdout


def test_only_flint_and_the_standard_library_are_imported():
    paths, imported = list(FOLDER.rglob("*.py")), set()
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module or ".")
            elif isinstance(node, ast.Name):
                assert node.id not in ("eval", "exec", "__import__"), path
    allowed = sys.stdlib_module_names - {"importlib", "runpy", "subprocess"} | {path.stem for path in paths}
    assert {name.split(".")[0] for name in imported} - allowed == {"flint"}


def test_the_audits_true_cells_repeat_the_recomputed_tables():
    def cells(path):
        return list(csv.DictReader(path.read_text().splitlines()))

    recomputed = {cell["true"] for cell in cells(DATA / "finite_time_tables.csv")}
    recomputed |= {cell["true_value"] for cell in cells(DATA / "dickson-2008.csv")}
    audited = cells(ROOT / "tests/checking/true_cells.csv")
    assert {cell["true"] for cell in audited if cell["paper"] != "dickson-hipp-2001"} == recomputed
