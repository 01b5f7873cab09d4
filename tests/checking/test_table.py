"""The cells are those of Garcia (2005), Table 1, and the true values are from true_cells.csv."""

from decimal import Decimal

import pytest
import sympy as sp

import symruin as sr
from symruin.checking import check_table, limits
from symruin.checking.table import Excerpt

MODEL = sr.CramerLundberg(sr.Exponential(rate=1), intensity=1, premium_rate=1.1)
CLEAN = "t,u=0,u=10\n1,0.5366,0.9997\n3,0.3448,0.9068\n"
CELLS = [(0, 1, "0.5366", True), (10, 1, "0.9997", True), (0, 3, "0.3448", True), (10, 3, "0.9068", False)]


@pytest.fixture
def check(tmp_path):
    def run(content, quantity="survival_probability", model=MODEL, **keywords):
        path = tmp_path / "table.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return check_table(path, model, quantity, **keywords)

    return run


def cells(report):
    return [(row.arguments["u"], row.arguments["t"], str(row.printed), row.agrees) for row in report]


LATEX = r"""\begin{table}[h]\centering
\caption{Survival, for $u=0$ and more} % a comment & more
\begin{tabular}{@{}r|cc@{}}
\toprule
$t$ & $u=0$ & \multicolumn{1}{c}{$u = 10$} \\ \midrule
1 & $0{,}5366$ & 99.97\% \\[2pt]
3 & $3.448 \times 10^{-1}$
  & \textbf{0.9068} \\
\bottomrule
\end{tabular}
\end{table}
"""
FORMS = {
    "clean": CLEAN,
    "long": "u,t,value\n0,1,0.5366\n10,1,0.9997\n0,3,0.3448\n10,3,0.9068",
    "long, with more columns": (
        ",Time (years),U,Sigma,error\n0,1,0,.5366,1\n1,1,10,.9997,1\n2,3,0,.3448,1\n3,3,10,.9068,1"
    ),
    "transposed": "u,t=1,t=3\n0,0.5366,0.3448\n10,0.9997,0.9068\n",
    "semicolons": "sep=;\nt;u=0;u=10\n1;0,5366;0,9997\n3,0;0,3448;0,9068\n",
    "quoted commas": 't,"u=0","u=10"\n1,"0,5366","0,9997"\n3,"0,3448","0,9068"\n',
    "tabs": CLEAN.replace(",", "\t"),
    "tabs that align": CLEAN.replace(",0", "\t\t0").replace(",", "\t"),
    "spaces": "Table 1\n\n  t   u = 0    u = 10\n---------\n  1   0,5366   0,9997\n  3   3.448 x 10^-1 90.68 %\n",
    "single spaces": "u t survival probability\n0 1 0.5366\n10 1 0.9997\n0 3 0.3448\n10 3 0.9068\nSource: Garcia 2005",
    "labelled rows": "u = 0 u = 10\nt = 1 0.5366 0.9997\nt = 3 0.3448 0.9068\n",
    "aligned, with gaps": "t    u=0     u=2     u=10\n1    0.5366          0.9997\n3    0.3448   -      0.9068\n",
    "corner": "t\\u,0,10\n1,0.5366,0.9997\n3,0.3448,0.9068\n",
    "empty corner": CLEAN[1:],
    "markdown": "| t | u=0 | u=10 |\n|--|--:|--|\n| 1 | 0.5366 | 0.9997 |\n| 3 | 0.3448 | **0.9068** |\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "comments": "# made in 2005\n# t u=0 u=10\n1 0.5366 0.9997\n# 2 0.4 0.9\n3 0.3448 0.9068\n# ok",
    "latex": LATEX,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": ("Probabilité \u2013 survie\n" + CLEAN.replace("0.5366", "5.366\xd710^-1")).encode("cp1252"),
    "old line ends": CLEAN.upper().replace("\n", "\r"),
    "title and blanks": "Table 1, survival,,\n,,\n" + CLEAN.replace("\n3", "\n\n,,\n2,,n/a\n3") + "Source: a paper\n",
    "exponents": "t,u=0,u=10\n1,5.366E-01,99.97%\n3,3.448\xd710\u207b\xb9,9.068e\u221201\n",
    "percent header": "u,t,value (%)\n0,1,53.66\n10,1,99.97\n0,3,34.48\n10,3,90.68",
    "percent under the header": "u,t,value\n,,(%)\n0,1,53.66\n10,1,99.97\n0,3,34.48\n10,3,90.68",
    "percent under wide headers": "t,u=0,u=10\n,%,%\n1,53.66,99.97\n3,34.48,90.68",
    "latex corner": "$t\\u$ & 0 & 10 \\\\\n1 & .5366 & .9997 \\\\\n3 & .3448 & .9068",
    "latex corner in mathematics": "$t \\backslash u$ & 0 & 10 \\\\\n1 & .5366 & .9997 \\\\\n3 & .3448 & .9068",
    "latex corner in text": "t\\textbackslash u & 0 & 10 \\\\\n1 & .5366 & .9997 \\\\\n3 & .3448 & .9068",
    "repeated header": CLEAN.replace("\n3", "\nt,u=0,u=10\n3"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_cells(check, form):
    assert sorted(cells(check(FORMS[form]))) == sorted(CELLS)


def test_each_kind_of_disagreement(check):
    # The true value is 0.407136173...
    printed = ["0.40714", "0.40713", "0.40715", "0.40711", "0.40774", "0.4", "0.5", "0.9", "-0.4", "inf"]
    report = check("u,t,value\n" + "".join(f"0,2,{text}\n" for text in printed))
    statuses = ["rounded", "truncated", "last digit", "last digit", "wrong", "rounded", "last digit"]
    assert [row.status for row in report] == [*statuses, "wrong", "wrong", "wrong"]
    assert not report
    assert "2 of 10 cells agree; 1 truncated; 3 off in the last digit; 4 wrong" in str(report)
    assert abs(check(CLEAN)[0].value - sp.Rational("0.53659934059770637218")) < 1e-15


def test_trailing_zeros_count_and_long_numbers_are_checked_in_full(check):
    assert [row.agrees for row in check("u,t,value\n0,1,0.5366\n0,1,0.536600")] == [True, False]
    rows = "u,t,value\n0,1,0.53659934059770637218\n0,1,0.53659934059770637219"
    assert [row.agrees for row in check(rows)] == [True, False]


def test_a_value_on_or_next_to_a_rounding_boundary(check):
    # psi(0) is lam/c.
    rows = "u,value\n0,0.12\n0,0.13\n0,0.125\n0,0.14"
    tie = sr.CramerLundberg(sr.Exponential(rate=1), intensity="0.375", premium_rate=3)
    assert [row.agrees for row in check(rows, "ruin_probability", tie)] == [True, True, True, False]
    above = sr.CramerLundberg(sr.Exponential(rate=1), intensity="0.375 + 1e-40", premium_rate=3)
    assert [row.agrees for row in check(rows, "ruin_probability", above)] == [False, True, True, False]


def test_infinite_arguments_and_values(check):
    assert check("t,u=0\ninf,0.9091\n\u221e,0.909\nInfinity,90.9%", "ruin-probability").agrees
    fair = sr.CramerLundberg(sr.Exponential(rate=3), intensity=2, loading=0)
    assert [row.agrees for row in check("u,k,value\n3,1,inf\n3,1,7", "ruin_time_moment", fair)] == [True, False]


def test_columns_under_one_header(check):
    report = check("t\tu=0\t\tu=1\t\n\t(1)\t(2)\t(1)\t(2)\n1\t0,536599341\t0,536599370\t0,761944014\t0,761944092\n")
    expected = [(0, "(1)", True), (0, "(2)", False), (1, "(1)", True), (1, "(2)", False)]
    assert [(row.arguments["u"], row.label, row.agrees) for row in report] == expected


def test_arguments_parameters_and_parts(check):
    assert check("u = 10\nt,value\n1,0.9997", arguments={"u": 10})
    # Dickson and Hipp (2001), Table 4.1, and Dickson (2008), Table 1.
    renewal = sr.SparreAndersen("exponential(rate=1)", waits="erlang(2, rate=2)", premium_rate="c")
    report = check("c,u,Mean,Variance\n1.1,0,10.21,1600\n1.3,0,3.536,66.70", "ruin_time_summary", renewal)
    assert [row.status for row in report] == ["truncated", "rounded", "rounded", "rounded"]
    erlang = sr.CramerLundberg("erlang(2, rate=2)", intensity=1, premium_rate=1.1)
    assert check("t;y=1;y \u2192 \u221e\n10;0,0107;0,0137", "deficit_cdf", erlang, arguments={"u": 10})


def test_a_parameter_in_percent(check):
    # psi(0) is 1/(1 + theta).
    model = sr.CramerLundberg(sr.Exponential(rate=3), intensity=2, loading="theta")
    for content in ("theta (%),u,value\n25,0,0.800", "theta (%),u,value\n25%,0,0.800", "u,theta=25%\n0,0.800"):
        assert check(content, "ruin_probability", model)


def test_tabs_with_an_empty_corner_and_empty_cells(check):
    assert cells(check("\tu=0\tu=10\n1\t0.5366\t\n3\t\t0.9068")) == [CELLS[0], CELLS[3]]


def test_a_number_in_a_header_need_not_be_an_argument(check):
    assert check("u,Eq(24)\n0,0.0909")


def test_an_unreadable_first_row_is_listed(check):
    assert check("u,t,value\nO,l,O.5366\n0,3,0.3448").skipped == ("line 2, 'O l O.5366'",)


def test_the_decimal_mark(check):
    rows = "u;value\n1,000;0\n"
    assert check(rows + "0;0,09")[0].arguments["u"] == 1
    assert check(rows + "0;0.09")[0].arguments["u"] == 1000
    assert check(rows, decimal=",")[0].arguments["u"] == 1
    assert check(rows, decimal=".")[0].arguments["u"] == 1000
    assert check("u;value\n1.000,5;0,090 909 1")[0].printed == Decimal("0.0909091")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("1,0.5\n2,0.4", "no header.*line 1"),
        ("t,u=0\n1,0,5366", "line 2: .*3 fields.*decimal"),
        ("u;value\n1,000;1", "line 2: .*may separate thousands"),
        ("u;value\n1.000;0,5", "line 2: .*may separate thousands"),
        ("t,u=0\n1,0.5\n\n2,O.4", "line 4: 'O.4' is not a number"),
        ("t,u=0\n1,0.5\nl0,0.4", "line 3: t: 'l0' is not a number"),
        ("t,u=0\n1,0.5\n2,(0.4)", "line 3: .*brackets"),
        ("t,u=0\n1,0.5\n,0.4", "line 3: t is empty"),
        ("t,u=0\n1,0.5\n#N/A,0.4", "line 3: t is '#N/A'"),
        ("t,u=0\n#REF!,0.5\n2,0.4", "line 2: t: '#REF!' is not a number"),
        ("t,u=0\nabout 1,0.5\n2,0.4", "line 2: t: 'about 1' is not a number"),
        ("t u=0\n1 0.5\ntwo 0.4", "line 3: t: 'two' is not a number"),
        ("t,u=0\n1,0.5\n-2,0.4", "line 3: t must be 0 or above"),
        ("t,u=0\n1,0.5\n2,1e99999999999", "line 3: .*exponent"),
        ("u;survival(u,10)\n0;0.2", "line 1: .*number for an argument: put t"),
        ("u,psi(x,10)\n0,0.2", "line 1: .*number for an argument: put t"),
        ("u,1000 psi\n0,91", "line 1: .*scales"),
        ("u,value (x 10^-3)\n0,91", "line 1: .*scales"),
        ("t,value\n1,0.5", "line 1: .*does not give u"),
        ("u,t,exact,approximate\n0,1,0.5,0.6", "line 1: .*'exact', 'approximate'"),
        ("u,u,value\n0,1,0.5", "line 1: u is in more than one column"),
        ("u,y,value\n0,1,0.5", "line 1: .*sets 'y'"),
        ("t,u=0,n=2\n1,0.5,0.4", "line 1: .*sets 'n'"),
        ("Survival for t = 5 to 9\nu,value\n0,0.3", "line 1: t is set in text above"),
        ("u,value\n0,0.3\nPanel B: t = 5\n0,0.2", "line 3: t is set in text inside"),
        ("t    u=0     u=2     u=10\n1 0.53 0.99\n", "line 2: .*under no one column"),
        (b"PK\x03\x04", "workbook"),
        (b"u,value\n\x81\x00\x00", "not text"),
        pytest.param(
            "u,value\n" + "0,1\n" * (limits.MAX_TABLE_CELLS + 1),
            "20,000 cells",
            id="many cells",
            marks=pytest.mark.slow,
        ),
        pytest.param("\n" * (limits.MAX_TABLE_BYTES + 1), "2,000,000 bytes", id="many bytes"),
    ],
)
def test_a_doubtful_file_gets_the_line_and_the_cause(check, content, message):
    with pytest.raises(sr.ModelError, match=message):
        check(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(sr.ModelError, match="cannot read"):
        check_table(tmp_path / "none.csv", MODEL, "ruin_probability")


def test_text_from_the_file_stays_text(check):
    report = check("u,t,value,\x1b[31m\n0,1,0.5366,x\nNote \x1b[2J\n")
    assert report
    assert len(report.skipped) == 2
    assert "\x1b" not in str(report)
    with pytest.raises(sr.ModelError, match="not a number"):
        check("u,t,value\n0,1,0.5\n0,exp(1),0.5")


def test_a_bound_agrees_when_it_holds(check):
    # psi(200) is 1.154e-8, and psi(0) is 10/11.
    report = check("u,psi\n200,<0.0001\n200,< 1e-8\n0,≥0.9\n0,>91%", "ruin_probability")
    assert [row.agrees for row in report] == [True, False, True, False]
    assert "<0.0001" in str(report) and "holds" in str(report)
    tie = sr.CramerLundberg(sr.Exponential(rate=1), intensity="0.375", premium_rate=3)
    assert check("u,psi\n0,<=0.125", "ruin_probability", tie)
    with pytest.raises(sr.PrecisionError, match="from its bound"):
        check("u,psi\n0,<0.125", "ruin_probability", tie)


def test_digits_caps_what_must_agree(check):
    # The true value is 0.53659934059770637...
    printed = ["0.5365993405977061", "0.53659934059840", "0.5365993405967", "0.5367", "0.5366"]
    text = "u,t,value\n" + "".join(f"0,1,{number}\n" for number in printed)
    assert [row.agrees for row in check(text, digits=12)] == [True, True, False, False, True]
    assert "--digits" in check(f"u,t,value\n0,1,{printed[0]}").hint
    assert not check(text).hint
    for keywords in ({"digits": 0}, {"digits": 1.5}, {"column": 3}, {"column": " "}):
        with pytest.raises(sr.ModelError, match=next(iter(keywords))):
            check(text, **keywords)


def test_the_reading_is_suspected_when_most_cells_are_wrong(check):
    assert "the likely fault is the reading" in str(check("u,t,value,error\n0,1,0.7,1\n0,3,0.7,1"))
    assert not check("u,t,value\n0,1,0.7\n0,3,0.7").hint
    assert not check("u,t,exact,rough\n0,1,0.5366,0.7000\n0,3,0.3448,0.7000", column="rough").hint


def test_an_excerpt_has_a_first_line():
    assert check_table(Excerpt(CLEAN, 40), MODEL, "survival_probability")[0].line == 41
    with pytest.raises(sr.ModelError, match=r"^line 41: 'O\.5' is not"):
        check_table(Excerpt("t,u=0\n1,O.5", 40), MODEL, "survival_probability")


def test_every_argument_and_choice_of_a_record_is_an_axis(check):
    # W(u) is (1 - psi(u))/(c - 1), and the probability of reaching b is W(u)/W(b). Z is 1 without interest.
    assert check("u,b=5,level=10\n0,0.2149,0.1434", "reach_probability")
    assert check("u,kind,value\n0,W,0.9091\n5,W,4.2297\n5,Z,1.0000", "scale_function")
    assert check("u,derivative=0,derivative=1\n0,0.9091,0.8264", "scale_function")
    assert check("u,cause=claim,cause=oscillation\n0,0.9091,0.0000", "ruin_probability")
    with pytest.raises(sr.ModelError, match="line 2: cause must be"):
        check("u,cause,value\n0,flood,0.9", "ruin_probability")
