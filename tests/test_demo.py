"""What `make demo` runs."""

import re
import runpy

import pytest

from tests.support import ROOT, assert_digits, matrix_ruin, run_python

DEMO = ROOT / "examples" / "demo.py"


def test_the_formula_is_shown_step_by_step_and_is_right_to_50_digits(capsys):
    runpy.run_path(str(DEMO))["show_formula"]()
    shown = capsys.readouterr().out
    assert re.search(r"1\. Lundberg.*Result.*where", shown, re.S)
    printed = re.search(r"to 50 digits:\s+(\S+)", shown)[1]
    assert_digits(printed, matrix_ruin([1, 0], [["-5/2", "5/2"], [0, "-5/2"]], "1.5", "1.7", 10), 50)


def test_the_slip_is_found_and_repaired(capsys):
    runpy.run_path(str(DEMO))["show_slip"]()
    assert re.search(r"refuted.*a factor c is missing.*its verdict is: proved", capsys.readouterr().out, re.S)


def test_a_wrong_cell_is_counted(capsys):
    demo = runpy.run_path(str(DEMO))
    demo["PRINTED"][1][0] = "0.3547 0.3649 0.3669 0.3671"
    assert demo["show_tables"]() == 1
    assert "55 of 56 cells match" in capsys.readouterr().out


@pytest.mark.slow
def test_the_script_matches_all_56_cells():
    done = run_python(DEMO)
    assert done.returncode == 0, done.stderr
    walk, inversion = (re.search(rf"(\S+)  by {method}", done.stdout)[1] for method in ("walk", "inversion"))
    assert_digits(walk, inversion, 50)
    assert "56 of 56 cells match" in done.stdout
