"""The expected verdicts, and true_cells.csv, come from separate computations that do not use symruin."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
import sympy as sp

import symruin as sr
from symruin.checking import audit, verify
from symruin.checking.auditing import audit_of
from symruin.checking.papers import PAPERS
from symruin.symbols import beta, c, lam

HERE = Path(__file__).parent
FAILING = {
    "garcia-2005": {
        *(f"({n})" for n in (22, 24, 28, 30, 31, 32, 35, 41, 42, 43, 44, 46, 47, 48, 49)),
        *("third series after (23)", "roots after (26)", "first display after (34)", "before (35)", "after (43)"),
        *("(43) in z", "(43) in partial fractions", "series of -1/(z - alpha)", "series of exp(t lam alpha/z)", "e_k"),
        *("(35) with c restored", "(49) with c restored"),
    },
    "dickson-hipp-2001": {"Lemma 3.1", "Remark 3.2", "(4.2)", "cubic after (4.2)", "R_0", "r''_(2,0)"},
    "dickson-2008": {"survival equation, without bars", "parameters of Tables 2 to 5"},
    "dickson-willmot-2005": {
        "b_n, section 5, first form",
        "(7), restated in section 5",
        "after (8), times exp(-rho u)",
    },
    "drekic-willmot-2003": {"(1.3)", "(2.6)", "definition of m_k", "(3.3)"},
}


@cache
def findings(paper):
    return audit(paper)


@cache
def records(paper):
    return {record.label: record for record in PAPERS[paper].equations()}


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_the_equations_that_fail_are_the_known_ones_and_their_corrections_hold(paper):
    found = findings(paper).equations
    assert len({finding.label for finding in found}) == len(found)
    assert {f.label: f.status for f in found if not f.verdict} == dict.fromkeys(FAILING[paper], "refuted")
    assert {f.label for f in found if f.corrected and f.correction} == FAILING[paper]


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_every_cell_has_its_true_value_and_verdict(paper):
    def place(paper, table, printed, true):
        return paper, table, sp.Rational(str(printed)), sp.Rational(str(true))

    with (HERE / "true_cells.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["paper"] == paper]
    expected = sorted((*place(r["paper"], r["table"], r["printed"], r["true"]), r["agrees"] == "yes") for r in rows)
    found = sorted((*place(f.paper, f.table, f.printed, f.value), f.agrees) for f in findings(paper).cells)
    assert len(found) == len(expected)
    for ours, theirs in zip(found, expected, strict=True):
        assert (ours[:3], ours[4]) == (theirs[:3], theirs[4])
        assert abs(ours[3] - theirs[3]) <= abs(theirs[3]) / 10**13, ours


@pytest.mark.slow
def test_dicksons_bracketed_cell_is_the_discretisation():
    (remark,) = (finding.remark for finding in findings("dickson-2008").cells if finding.remark)
    assert remark.startswith("agrees with")
    assert remark.endswith("0.0529315")


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_the_page_of_corrections_is_current(paper):
    page = (HERE.parent.parent / "docs" / "corrections.md").read_text(encoding="utf-8")
    head, *sections = page.removesuffix("\n").split("\n\n## ")
    own_head, own = findings(paper).markdown().split("\n\n## ")
    advice = "run: symruin audit --format markdown > docs/corrections.md"
    assert dict(zip(PAPERS, sections, strict=True))[paper] == own, advice
    others = tuple(f"| {key} " for key in PAPERS if key != paper)
    assert [line for line in head.splitlines() if not line.startswith(others)] == own_head.splitlines(), advice


@pytest.mark.parametrize(
    ("paper", "label"),
    [
        ("garcia-2005", "(15)"),
        pytest.param("dickson-2008", "(7)", marks=pytest.mark.slow),
        pytest.param("dickson-hipp-2001", "(3.7)", marks=pytest.mark.slow),
        pytest.param("dickson-willmot-2005", "(3)", marks=pytest.mark.slow),
        pytest.param("drekic-willmot-2003", "(3.12)", marks=pytest.mark.slow),
    ],
)
def test_a_damaged_equation_is_reported(paper, label):
    record = records(paper)[label]
    lost = min({beta, c, lam} & record.printed.expr.free_symbols, key=str)
    damaged = replace(record, printed=replace(record.printed, expr=record.printed.expr.xreplace({lost: 1})))
    report = audit_of([replace(PAPERS[paper], equations=lambda: [record, damaged], columns=tuple)])
    assert report.equations[0].verdict
    assert report.equations[1].status == "refuted"
    assert f"{label}: refuted" in str(report)


@pytest.mark.parametrize("paper", [paper for paper in PAPERS if paper != "drekic-willmot-2003"])
def test_a_damaged_cell_is_reported(paper):
    column = next(iter(PAPERS[paper].columns()))
    good = column.cells[2] if paper != "garcia-2005" else column.cells[0]
    column = replace(column, cells=[good, replace(good, printed=good.printed + 1)])
    report = audit_of([replace(PAPERS[paper], equations=tuple, columns=lambda: [column])])
    assert [finding.agrees for finding in report.cells] == [True, False]
    assert "1 of 2 cells agree; 1 wrong" in report.markdown()


@pytest.mark.slow
@pytest.mark.parametrize(("label", "letter"), [("(24)", "c"), ("(35) with c restored", "lam")])
def test_garcias_lost_factors_are_found(label, letter):
    record = records("garcia-2005")[label]
    verdict = verify(record.printed, record.reference)
    assert verdict.status == "refuted"
    assert f"a factor {letter} is missing" in verdict.hint
    assert f"agrees when {letter} = 1" in verdict.hint


@pytest.mark.slow
@pytest.mark.parametrize(
    ("label", "value"),
    [("(24)", "0.0235769952"), ("(35)", "0.3476417007"), ("(44)", "0.0485681470"), ("(48)", "0.4093137613")],
)
def test_garcias_records_are_the_printed_forms(label, value):
    point = {"lam": 1.5, "c": 1.7, "alpha": 2.5, "beta": 4.2, "b": 0.3, "u": 0.7, "t": 1.3}
    assert f"{records('garcia-2005')[label].printed.evaluate(point):.10f}" == value


def test_an_unknown_paper():
    with pytest.raises(sr.ModelError, match="did you mean garcia-2005"):
        audit("garcia-2004")


def test_a_form_that_was_never_printed_is_counted_apart():
    own = records("garcia-2005")
    assert {label for label in own if not own[label].as_printed} == {"(35) with c restored", "(49) with c restored"}
    pair = [own["(22)"], replace(own["(22)"], label="mended", as_printed=False)]
    report = audit_of([replace(PAPERS["garcia-2005"], equations=lambda: pair, columns=tuple)])
    assert "| garcia-2005 | 0 | 0 | 1 | 0 | 1 | no tables |" in report.markdown()
    assert [(e["status"], e["as_printed"]) for e in report.records()["equations"]] == [
        ("refuted", True),
        ("refuted", False),
    ]
