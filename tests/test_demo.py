"""What `make demo` runs."""

import re
import runpy

import pytest

from tests.support import ROOT, assert_digits, matrix_ruin, run_python

DEMO = ROOT / "examples" / "demo.py"


def test_the_formula_is_right_to_50_digits(capsys):
    runpy.run_path(str(DEMO))["show_formula"]()
    printed = re.search(r"to 50 digits:\n(\S+)", capsys.readouterr().out)[1]
    assert_digits(printed, matrix_ruin([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [0, 0, -3]], 1, "1.1", 10), 50)


def test_a_derivation_is_shown_step_by_step(capsys):
    runpy.run_path(str(DEMO))["show_derivation"]()
    shown = capsys.readouterr().out
    assert re.search(r"1\. Lundberg.*\d\. v = 1/(rho|ρ).*Result.*where", shown, re.S)
    assert_digits(re.search(r"by this series +(\S+)", shown)[1], "0.32895672105605150725390100876442", 30)


def test_a_wrong_cell_is_counted(capsys):
    demo = runpy.run_path(str(DEMO))
    demo["PRINTED"][1][0] = "0.3547 0.3649 0.3669 0.3671"
    assert demo["show_tables"]() == 1
    assert "55 of 56 cells match" in capsys.readouterr().out


@pytest.mark.slow
def test_the_script_matches_all_56_cells():
    done = run_python(DEMO)
    assert done.returncode == 0, done.stderr
    assert "by this series" in done.stdout
    assert "56 of 56 cells match" in done.stdout
