"""The true values are from Garcia (2005), Table 1."""

import sys
import zipfile
from datetime import date

import pytest
import sympy as sp

import symruin as sr
from symruin.checking.reading.amounts import read_amounts

openpyxl = pytest.importorskip("openpyxl")
MODEL = sr.CramerLundberg(sr.Exponential(rate=1), intensity=1, premium_rate=1.1)
TRUE = 0.463400659402294  # psi(0, 1)


@pytest.fixture
def book(tmp_path):
    def save(sheets, merged=(), formats=None):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for name, rows in sheets.items() if isinstance(sheets, dict) else [("Sheet1", sheets)]:
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
        for cell, code in (formats or {}).items():
            sheet[cell].number_format = code
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def check(path, **keywords):
    return sr.check_table(path, MODEL, "ruin_probability", **keywords)


def cells(report):
    return [(row.arguments["u"], row.arguments["t"], str(row.printed), row.agrees) for row in report]


def test_merged_cells_in_the_header(book):
    rows = [["Ruin"], [], [None, "t", "u"], [None, None, 0, 1], [None, 1, 0.4634, 0.2381], [None, 2, "0.5929", 0.3646]]
    report = check(book(rows, merged=["A1:D1", "B3:B4", "C3:D3"]))
    assert cells(report) == [(0, 1, "0.4634", 1), (1, 1, "0.2381", 1), (0, 2, "0.5929", 1), (1, 2, "0.3646", 0)]
    assert report[3].line == 6


def test_merged_cells_among_the_arguments(book):
    rows = [["t", "u", "psi"], [1, 0, 0.4634], [2, None, 0.5929], [1, 1, 0.2381]]
    assert [cell[:2] for cell in cells(check(book(rows, merged=["B2:B3"])))] == [(0, 1), (0, 2), (1, 1)]


@pytest.mark.parametrize(
    ("code", "shown"),
    [
        ("0.00000", "0.46340"),
        ("0.0%", "0.463"),
        ("0.00E+00", "0.463"),
        ('#,##0.000 "p.a.";[Red]-0.0', "0.463"),
        ("_(* #,##0.00_)", "0.46"),
        ("General", "0.463400659402294"),
    ],
)
def test_a_value_has_the_digits_that_its_format_shows(book, code, shown):
    assert cells(check(book([["u", "t", "psi"], [0, 1, TRUE]], formats={"C2": code}))) == [(0, 1, shown, True)]


def test_an_argument_is_not_rounded_by_its_format(book):
    assert check(book([["u", "psi"], [1.125, 0.8207]], formats={"A2": "0.0"}))[0].arguments["u"] == sp.Rational(9, 8)


def test_sheets(book):
    first, second = [["u", "psi"], [0, 0.4634], [1, 0.2381]], [["u", "psi"], [0, 0.5929], [1, 0.3546]]
    report = check(book({"Notes": [["Made in", 2020]], "t=1": first, "t = 2": second}))
    assert (len(report), report.agrees, report.skipped) == (4, True, ("sheet 'Notes'",))
    with pytest.raises(sr.ModelError, match="name of the sheet 'Short' was passed over"):
        check(book({"Short": first, "Long": second}))
    with pytest.raises(sr.ModelError, match="sheet 'B': line 2: 'x' is not a number"):
        check(book({"A": first, "B": [["u", "psi"], [0, "x"]]}))


def test_a_formula_that_was_never_computed(book):
    with pytest.raises(sr.ModelError, match="formula in B3 has no stored value"):
        check(book([["u", "psi"], [0, 0.9091], [5, "=EXP(-5/11)/1.1"]]))


def test_a_damaged_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<")
    with pytest.raises(sr.ModelError, match="cannot be read"):
        check(tmp_path / "book.xlsx")


def test_without_the_extra(book, monkeypatch):
    path = book([["u", "psi"], [0, 0.9091]])
    monkeypatch.setitem(sys.modules, "openpyxl.reader.excel", None)
    with pytest.raises(sr.UnsupportedError, match=r"symruin\[excel\]"):
        check(path)


def test_claims_are_as_stored_and_not_as_shown(book):
    rows = [["Claims in 2024"], ["Date", "Paid"], [date(2024, 1, 5), 1.257], [date(2024, 2, 1), "1 250,50 €"]]
    path = book({"Notes": [["Made by", "us"]], "Data": rows}, formats={"B3": "#,##0.00"})
    assert read_amounts(path) == [sp.Rational("1.257"), sp.Rational("1250.5")]
    path = book({"2023": [["old"], [3]], "2024": [["new"], [4]]})
    assert read_amounts(path, "new") == [4]
    with pytest.raises(sr.ModelError, match="any of the sheets '2023', '2024'"):
        read_amounts(path)
