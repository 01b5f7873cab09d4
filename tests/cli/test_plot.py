"""`symruin plot`: its files, its examples and its errors."""

import re
import shlex

import numpy as np
import pytest
from matplotlib.figure import Figure

from symruin.cli import main
from symruin.cli.plot import EXAMPLES
from tests.support import ROOT

MODEL = "--claims 'exponential(rate=2)' --intensity 3"
STARTS = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
MANUAL = (ROOT / "docs/command-line.md").read_text(encoding="utf-8").replace("\\\n", "")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("kind", STARTS)
def test_the_name_chooses_the_format(kind, tmp_path):
    assert main(shlex.split(f"plot ruin-probability {MODEL} --loading 0.2 -u 0:3 -o a.{kind.upper()}")) == 0
    assert (tmp_path / f"a.{kind.upper()}").read_bytes().startswith(STARTS[kind])


@pytest.mark.slow
@pytest.mark.parametrize("line", re.findall(r"^[ $]*symruin (plot [a-z].*)$", EXAMPLES + MANUAL, re.MULTILINE))
def test_the_examples_run(line, tmp_path):
    assert main(shlex.split(line)) == 0
    (file,) = tmp_path.iterdir()
    assert file.read_bytes().startswith(STARTS[file.suffix[1:]])


def test_a_list_of_loadings_gives_a_curve_for_each(monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *arguments, **keywords: figures.append(figure))
    assert main(shlex.split(f"plot ruin-probability {MODEL} --loading 0.25,1 -u 0:2:0.5 --log -o a.png")) == 0
    (ax,) = figures[0].axes
    assert ax.get_yscale() == "log"
    u = np.arange(5) / 2
    for line, theta in zip(ax.lines, (0.25, 1), strict=True):
        assert line.get_ydata() == pytest.approx(np.exp(-2 * theta * u / (1 + theta)) / (1 + theta), rel=1e-5)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ruin-probability -u 0:3", "-o"),
        ("ruin-probability -u 0:3 -o a.gif", "png"),
        ("ruin-probability -u 0:3 -o missing/a.png", "cannot write"),
        ("ruin-probability -u 3 -o a.png", "two or more"),
        ("ruin-probability -u 0:1e9 -o a.png", "cells"),
        ("ruin-time-density -u 0:3 -o a.png", "needs -t"),
        ("ruin-time-density -u 0:3 -t 1 --errors -o a.png", "--errors"),
        ("lundberg-roots --log -o a.png", "no --log"),
        ("adjustment-coefficient -o a.png", "not a curve"),
    ],
)
def test_an_error_is_one_line_and_leaves_no_file(line, message, tmp_path, capsys):
    assert main(shlex.split(f"plot {line} {MODEL} --loading 0.2")) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines()), list(tmp_path.iterdir())) == ("", 1, [])
    assert message in err
