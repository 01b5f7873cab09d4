"""Tables keep their digits on the way to other programs, and `symruin check` reads them back."""

import io
import re
import shlex
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import symruin as sr
from symruin.cli import main
from tests.support import assert_digits, mp

MODEL = "--claims 'exponential(rate=2)' --intensity 3 --premium-rate 2"


@pytest.fixture
def run(capsys):
    def call(line, status=0):
        code = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert code == status, err
        return out

    return call


@pytest.mark.parametrize("form", ["table", "csv", "latex"])
@pytest.mark.parametrize("options", ["-u 0,1/3,90 -t 0,2,inf", "-u 0.5 -t 2 --proved"])
def test_check_reads_back_what_value_wrote_and_sees_one_changed_digit(form, options, run, tmp_path):
    path = tmp_path / "values"
    text = run(f"value ruin-probability {MODEL} {options} --digits 20 --format {form}")
    check = f"check {shlex.quote(str(path))} ruin-probability {MODEL}"
    path.write_text(text)
    assert ("1 of 1" if "proved" in options else "9 of 9") in run(check)
    path.write_text(re.sub(r"(0\.\d{19})(\d)", lambda m: m[1] + str((int(m[2]) + 3) % 10), text, count=1))
    run(check, status=1)


@pytest.mark.parametrize("form", ["table", "latex"])
def test_a_proved_value_is_marked(form, run):
    line = f"value ruin-probability {MODEL} -u 0.5 -t 2 --format {form}"
    assert ["(proved)" in run(line + more) for more in ("", " --proved")] == [False, True]


def test_latex_says_how_it_was_made(run):
    text = run(f"value ruin-time-density {MODEL} -u 1 -t 0.5 --conditional --method erlang_series --format latex")
    asked, model = (line.removeprefix("% ") for line in text.splitlines()[:2])
    assert asked.endswith("ruin_time_density, given ruin, to 15 significant digits")
    assert sr.parse_model(model) == sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=2)
    assert r"& erlang\_series \\" in text


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(run, tmp_path):
    if subprocess.run(["kpsewhich", "booktabs.sty"], capture_output=True, check=False).returncode:
        pytest.skip("needs booktabs")
    calls = [
        "ruin-probability -u 1/3,90 -t 0.5 --method erlang_series",
        "gerber-shiu -u 2 --delta 0.1 --penalty 'x^2*y'",
        "lundberg-roots --delta 1+2*I",
        "adjustment-coefficient",
    ]
    body = "\n".join(run(f"value {call} {MODEL} --format latex") for call in calls)
    (tmp_path / "a.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}\n{body}\\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout


def test_a_grid_keeps_its_digits_in_pandas():
    model = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=2)
    frame = pd.DataFrame({"ruin": model.ruin_probability(pd.Series([4, 2000.0]), digits=30)})
    texts = pd.read_csv(io.StringIO(frame.to_csv()), dtype=str)["ruin"]
    for text, exponent in zip(texts, (-2, -1000), strict=True):
        assert_digits(text, 3 * mp.exp(exponent) / 4, 30)
        assert text in frame.to_html()
    assert list(frame.sort_values("ruin").index) == [1, 0]
    assert list(frame["ruin"].astype(float)) == pytest.approx([0.75 * np.exp(-2), 0], rel=1e-15)


@pytest.mark.parametrize("form", ["csv", "json"])
@pytest.mark.parametrize(
    ("quantity", "arguments", "count"),
    [
        ("deficit-cdf", "-u sqrt(2),1e-9 -y 1,inf", 4),
        ("ruin-time-summary", "-u 1.5,2", 10),
        ("gerber-shiu", "-u 1.5,2 --delta 0.1 --penalty=-x*y", 2),
        ("adjustment-coefficient", "", 1),
    ],
)
def test_check_reads_back_csv_and_json_of_any_real_quantity(quantity, arguments, count, form, run, tmp_path):
    path = tmp_path / "values"
    path.write_text(run(f"value {quantity} {MODEL} {arguments} --digits 20 --format {form}"))
    check = f"check {shlex.quote(str(path))} {quantity} {MODEL}"
    assert f"{count} of {count} cells agree" in run(check)
    run(check + ".0001", status=1)  # another premium rate


@pytest.mark.parametrize(
    "text",
    ['{"rows": ', '{"rows": 3}', '{"rows": []}', '{"rows": [3]}', '{"rows": [{"u": [], "value": "1"}]}'],
)
def test_broken_json_is_bad_input(text, run, tmp_path):
    (tmp_path / "values").write_text(text)
    run(f"check {shlex.quote(str(tmp_path / 'values'))} ruin-probability {MODEL}", status=2)
