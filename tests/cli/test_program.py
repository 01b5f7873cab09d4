"""The `symruin` command: its examples, formats and exit statuses."""

import csv
import io
import json
import re
import shlex

import pytest

import symruin as sr
from symruin.cli import main
from tests.support import DATA, ROOT, assert_digits, mp, run_python

MODEL = "--claims 'exponential(rate=2)' --intensity 3 --premium-rate 2"
# The call that wrote data/format1.json and data/format1.csv.
SAMPLE = (
    "value ruin-probability --claims \"erlang(2, rate='5/2')\" --intensity 3/2 --premium-rate 1.7"
    " -u 0.7 -t 1.3,inf --digits 20"
)


@pytest.fixture
def run(capsys):
    def call(line, status=0):
        try:
            code = main(shlex.split(line))
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert code == status, err
        return out if status in (0, 1) else (out, err)

    return call


def examples(text):
    return re.findall(r"^ *symruin ((?:value|formula) .*)$", text, re.MULTILINE)


@pytest.mark.parametrize("command", ["", "value", "formula"])
def test_the_examples_in_the_help_run(command, run):
    lines = examples(run(f"{command} --help"))
    assert lines
    for line in lines:
        assert run(line).strip()


@pytest.mark.parametrize("page", ["README.md", "docs/command-line.md"])
def test_the_manual_shows_what_the_command_prints(page, run):
    text = (ROOT / page).read_text(encoding="utf-8").replace("\\\n", "")
    shown = re.findall(r"^\$ symruin ((?:value|formula) [^\n]*)\n(.*?)^(?=\$ |```)", text, re.MULTILINE | re.DOTALL)
    assert shown
    for line, output in shown:
        # The error is an estimate, and may change with the method's tuning.
        got, wanted = (re.sub(r"\d\.\de-\d+", "error", part).split() for part in (run(line), output))
        assert got == wanted


@pytest.mark.slow
def test_python_dash_m_is_the_same_program():
    done = run_python("-m", "symruin", "--version")
    assert (done.returncode, done.stdout.strip()) == (0, f"symruin {sr.__version__}")
    done = run_python("-m", "symruin", *shlex.split(f"value ruin-probability {MODEL} -u -1"))
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)


def test_version(run):
    assert run("--version").strip() == f"symruin {sr.__version__}"


def test_lists_and_ranges_form_a_grid(run):
    rows = json.loads(run(f"value ruin_time_transform {MODEL} -u 0:1:0.5,1/3 --delta 0:1 --format json"))["rows"]
    assert [(row["u"], row["delta"]) for row in rows] == [(u, d) for u in ("0", "0.5", "1", "1/3") for d in "01"]
    for row in rows:
        root = mp.mpf(0.5) if row["delta"] == "0" else mp.one
        exact = (1 - root / 2) * mp.exp(-root * mp.convert(row["u"]))
        assert_digits(row["value"], exact, 15)
        assert abs(mp.mpf(row["value"]) - exact) <= mp.mpf(row["error"]) < 1e-15


@pytest.mark.parametrize("form", ["table", "csv", "json", "latex"])
def test_every_format_holds_the_digits(form, run):
    text = run(f"value ruin-probability {MODEL} -u 4 --digits 30 --format {form}")
    assert_digits(re.search(r"0\.\d{30}", text)[0], 3 * mp.exp(-2) / 4, 30)


def test_a_result_with_parts_has_a_row_for_each(run):
    rows = list(csv.DictReader(io.StringIO(run(f"value ruin-time-summary {MODEL} -u 2 --format csv"))))
    assert [row["statistic"] for row in rows] == ["mean", "variance", "cv", "skewness", "kurtosis"]
    assert_digits(rows[0]["value"], 4, 15)  # (c + lam u) / (c (c beta - lam))


def test_a_negative_loading_is_not_an_option(run):
    line = "value survival-probability --claims 'exponential(rate=2)' --intensity 3 --loading -1/5 -u 2 --format json"
    assert json.loads(run(line))["rows"][0]["value"] == "0"


def test_a_formula_as_python_runs(run):
    namespace = {}
    model = "--claims 'exponential(rate=beta)' --intensity lambda --premium-rate c"
    exec(run(f"formula ruin-probability {model} --format python"), namespace)
    assert_digits(namespace["value"](beta=2, lam=3, c=2, u=4, digits=30), 3 * mp.exp(-2) / 4, 30)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "--help"),
        (f"value ruin-probabilty {MODEL} -u 1", 2, "quantity.*ruin.probability"),
        (f"value ruin-probability {MODEL}", 2, "needs -u"),
        (f"value ruin-probability {MODEL} -u 1 -k 2", 2, "not -k"),
        (f"value ruin-probability {MODEL} -u nan", 2, r"\bu\b"),
        (f"value ruin-probability {MODEL} -u 1 -t -2", 2, r"\bt\b"),
        (f"value ruin-probability {MODEL} -u beta", 2, "must be a number"),
        (f"value ruin-probability {MODEL} -u 5:1", 2, "range"),
        (f"value ruin-probability {MODEL} -u 0:1e9", 2, "cells"),
        (f"value ruin-probability {MODEL} -u 9**9**9", 2, r"\bu\b"),
        (f"value ruin-probability {MODEL} -u 1e999999999", 2, r"\bu\b"),
        (f"value ruin-probability {MODEL} -u 1 --digits 0", 2, "digits"),
        (f"value ruin-probability {MODEL} -u 1 --method wlak", 2, "method.*walk"),
        (f"value ruin-probability {MODEL} -u 1 --format xml", 2, "format"),
        (f"value ruin-probability {MODEL} -u 1 --loading 0.1", 2, "both"),
        (f"value ruin-probability {MODEL} -u 1 --waits 'erlang(2, rate=2)'", 2, "--intensity and --waits"),
        (f"value ruin-probability {MODEL},1 -u 1", 2, "premium.rate.*comma"),
        ("value ruin-probability --claims 'erlng(2, rate=2)' --intensity 3 --loading 1 -u 1", 2, "(?i)claims.*erlang"),
        (f"formula ruin-time-moment {MODEL}", 2, "needs -k"),
        (f"value ruin-probability {MODEL} -u 1 --method walk", 3, "roots"),
        (f"value ruin-probability {MODEL} -u 1 -t 1e7 --method walk", 3, "work.*reached"),
    ],
)
def test_an_error_is_one_line_and_a_status(line, status, message, run):
    out, err = run(line, status)
    assert (out, len(err.splitlines())) == ("", 1)
    assert re.search(message, err)


def test_an_interrupt_has_no_traceback(run, monkeypatch):
    def interrupt(*arguments, **keywords):
        raise KeyboardInterrupt

    monkeypatch.setattr(sr.CramerLundberg, "ruin_probability", interrupt)
    assert run(f"value ruin-probability {MODEL} -u 1", 130) == ("", "symruin: interrupted\n")


def keeps_fields(new, old, free):
    """Check that every old field is still there, with its type, and with its value unless it is free to change."""
    for name, value in old.items():
        assert type(new[name]) is type(value)
        assert name in free or new[name] == value


def test_json_keeps_format_1(run):
    old, new = json.loads((DATA / "format1.json").read_text()), json.loads(run(f"{SAMPLE} --format json"))
    keeps_fields(new, old, {"symruin", "rows"})
    for new_row, old_row in zip(new["rows"], old["rows"], strict=True):
        keeps_fields(new_row, old_row, {"error", "method"})


def test_csv_keeps_its_columns_in_order(run):
    old, new = (
        list(csv.DictReader(io.StringIO(text)))
        for text in ((DATA / "format1.csv").read_text(), run(f"{SAMPLE} --format csv"))
    )
    for new_row, old_row in zip(new, old, strict=True):
        assert list(new_row)[: len(old_row)] == list(old_row)
        keeps_fields(new_row, old_row, {"error", "method"})


@pytest.mark.parametrize("text", (DATA / "format1-models.txt").read_text().splitlines())
def test_a_stored_model_reads_back_to_the_same_text(text):
    assert repr(sr.parse_model(text)) == text
