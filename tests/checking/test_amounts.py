import json

import pytest
import sympy as sp

import symruin as sr
from symruin.checking.reading.amounts import read_amounts
from symruin.cli import main
from symruin.limits import MAX_ATOMS

AMOUNTS = [sp.Rational(text) for text in ("1250.5", "80", "12400.25")]


@pytest.fixture
def read(tmp_path):
    def run(content, *more, **keywords):
        path = tmp_path / "claims.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_amounts(path, *more, **keywords)

    return run


FORMS = {
    "bare": "1250.5\n80\n12400.25\n",
    "title": "Claims of 2024\n\nAmount (EUR)\n1250.50\n80.00\n1.240025e4\n\nSource: our books, 2025",
    "double-spaced": "amount\n\n1250.50\n\n80.00\n\n12400.25\n",
    "decimal commas": "Schaden\n1250,5\n80\n12400,25",
    "decimal commas without a title": "1250,5\n80\n12400,25",
    "fenced, under a title": '```\nReport\n""\namount\n1250.5\n80\n12400.25\n```',
    "thousands": "amount\n1,250.50\n80.00\n12,400.25",
    "spaces": "1 250,50\n80,00\n12\u202f400,25",
    "apostrophes": "CHF 1'250.50\nCHF 80.-\nCHF 12\u2019400.25",
    "dollars": 'date,id,amount\n1/5/2024,C-1,"$1,250.50"\n1/6/2024,C-2,$80\n2/1/2024,C-3,"$12,400.25"',
    "euros": "Datum;Nr;Betrag\r\n05.01.2024;1;1.250,50 €\r\n06.01.2024;2;80 €\r\n01.02.2024;3;12.400,25 €".encode(
        "cp1252"
    ),
    "no header": "2024-01-05,1250.5\n2024-01-06,80\n2024-02-01,12400.25",
    "ids": "claim_id,year,paid,note\n7,2024,1250.5,\n9,2024,80,late\n12,2024,12400.25,",
    "numbered": "claim,paid\n#1,1250.5\n#2,80\n#3,12400.25",
    "notes above": "Portfolio,motor\nYear,2024\n\ndate,loss\n,EUR\n5 Jan,1250.5\n6 Jan,80\ndate,loss\n1 Feb,12400.25",
    "utf-16 with tabs": "who\tsize\nA\t1250.5\nB\t80\nC\t12400.25".encode("utf-16"),
    "aligned": "date        line of business  paid\n2024-01-05  motor hull    1 250.50\n2024-01-06  fire   80.00\n"
    "2024-02-01  fire  12 400.25",
    "pandas": ",0\n0,1250.5\n1,80.0\n2,12400.25",
    "pandas, printed": "       loss\n0   1250.50\n1     80.00\n2  12400.25",
    "r": '"","x"\n"1",1250.5\n"2",80\n"3",12400.25',
    "r, write.table": '"x"\n"1" 1250.5\n"2" 80\n"3" 12400.25',
    "numpy": "# amounts\n1.250500000000000000e+03\n8.000000000000000000e+01\n1.240025000000000000e+04",
    "markdown": "| date | paid |\n|---|--:|\n| 5 Jan | 1,250.5 |\n| 6 Jan | 80 |\n| 1 Feb | 12,400.25 |",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_amounts(read, form):
    assert read(FORMS[form]) == AMOUNTS


def test_a_column_by_its_title_or_number(read):
    text = "Paid (EUR),reserve\n3,5\n4,6"
    assert (read(text, "paid"), read(text, "Reserve"), read(text, "2")) == ([3, 4], [5, 6], [5, 6])
    assert read("1,250\n2,300", "2") == [250, 300]
    with pytest.raises(sr.ModelError, match=r"no column is named 'cost'.*'Paid \(EUR\)', 'reserve'"):
        read(text, "cost")


def test_what_settles_the_decimal_mark(read):
    assert read("x\n1.250\n0.5") == read("x\n1,250\n0,5") == [sp.Rational(5, 4), sp.Rational(1, 2)]
    assert read("x\n1.250\n3,5")[0] == read("x\n1,250\n3.5")[0] == read("x\n$1,250\n$3")[0] == 1250
    assert read("1,250\n2,300", decimal=".") == read("1.250\n2.300", decimal=",") == [1250, 2300]
    assert read("x\n1.250", decimal=".") == [sp.Rational(5, 4)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("amount\n", "no column of amounts"),
        ("paid,reserve\n3,5\n4,6", "'paid', 'reserve': choose one with --claims-column"),
        ("amount\n3\n0\n4", "line 3: an amount must be above 0"),
        ("0\n3\n4", "line 1: an amount must be above 0"),
        ("amount\n3\n-$4.5", "line 3: an amount must be above 0"),
        ("amount\n3\n(4.50)", "line 3: .*brackets"),
        ("amount\n3\nNA\n4", "line 3: the amount is missing"),
        ("amount\n3\n\n4\n5", "line 3: the amount is missing"),
        ("3\n4\n---\n5", "line 3: the amount is missing"),
        ("amount\n3\n-\n4", "line 3: the amount is missing"),
        ("amount\n3\n--\n4", "line 3: the amount is missing"),
        ('amount\n3\n""\n4', "line 3: the amount is missing"),
        ("NA\n3\n4", "line 1: the amount is missing"),
        ("day,sum paid\n2024-01-05,\n2024-01-06,4", "line 2: the amount is missing"),
        ("who,paid\nAnn,\nBob,4", "line 2: the amount is missing"),
        ("who,Betrag\nAnn,\nBob,4", "line 2: the amount is missing"),
        ("amount\npending\n3\n4", "line 2: 'pending' is not a number"),
        ("amount\n3\n4\npending", "line 4: 'pending' is not a number"),
        ("amount\n3\n########\n4", "line 3: '########' is not a number"),
        ("1O.5\n3\n4", "line 1: '1O.5' is not a number"),
        ("amount\n3\ninf", "line 3: 'inf' is not an amount"),
        ("amount\n3\n4%", "line 3: '4%' is not an amount"),
        ("amount\n3\n1e999999", "line 3: "),
        ("amount\n950\n1,250", "line 3: .*may separate thousands.*--claims-decimal"),
        ("amount\n950\n1.250", "line 3: .*may separate thousands"),
        ("12,5\n3,25", "line 1: '12,5' may be one number or several"),
        ("amount\n12.5\n3,25", "line 3: the decimal mark of '3,25' is not '.', as on line 2"),
        ("amount\n$3\n€4", r"line 3: the amounts are in both \$ and €"),
        ("day,paid\nMon,3\nTue,1,250.50", "line 3: the row has 3 fields, and not 2: quote"),
        ("day,paid\nMon,3\nTue,5\nTotal,8", "line 4: 'Total' is no claim"),
        ("day,paid\nMon,3\nTue,5\n,8", "line 4: '8' is the total"),
        ("n,Betrag\n1,3k\n2,5k\n3,1k\n4,2k", "no column plainly holds"),
        pytest.param("1\n" * (MAX_ATOMS + 1), "limit of 100,000", id="many rows", marks=pytest.mark.slow),
    ],
)
def test_a_doubtful_file_gets_the_line_and_the_cause(read, content, message):
    with pytest.raises(sr.ModelError, match=message):
        read(content)


def test_the_file_stands_for_the_law(tmp_path, capsys):
    (tmp_path / "claims.csv").write_text("paid;reserve\n1,5;7\n2,5;7\n5;7\n")
    call = ["value", "ruin-probability", "--intensity", "2", "--premium-rate", "8", "-u", "0", "--digits", "6"]
    file = ["--claims-file", str(tmp_path / "claims.csv")]
    assert main([*call, *file, "--claims-column", "paid", "--format", "json"]) == 0
    # psi(0) is the intensity times the mean claim over the premium rate.
    assert float(json.loads(capsys.readouterr().out)["rows"][0]["value"]) == 2 * 3 / 8
    law = ["--claims", "exponential(rate=1)"]
    for options in (file, [*file, *law], [*law, "--claims-column", "paid"], []):
        assert main([*call, *options]) == 2
        assert "--claims" in capsys.readouterr().err
