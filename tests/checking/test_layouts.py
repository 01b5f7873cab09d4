"""Tables as authors and programs lay them out.

The model has exponential claims of mean 1, intensity 1 and premium rate 1.1. Ultimate values are from
psi(u) = exp(-theta*u/(1 + theta))/(1 + theta), and those in finite time from Garcia (2005), Table 1.
"""

import random
import re
from decimal import Decimal

import pytest

import symruin as sr
from symruin.checking.reading.cells import read_cells
from symruin.checking.table import Excerpt, _vocabulary
from symruin.checking.table_report import argument_text
from symruin.quantities import RUIN_PROBABILITY

MODEL = sr.CramerLundberg(sr.Exponential(rate=1), intensity=1, premium_rate=1.1)
LOADED = sr.CramerLundberg(sr.Exponential(rate=1), intensity=1, loading="theta")


def read(text, model=MODEL, column=None):
    cells = read_cells(text, _vocabulary(model, RUIN_PROBABILITY, {}, column)).cells
    return sorted((*map(argument_text, cell.arguments.values()), cell.printed) for cell in cells)


def expected(*rows):
    return sorted((*row.split()[:-1], Decimal(row.split()[-1])) for row in rows)


def tabular(*rows, caption=""):
    body = " \\\\\n".join(rows)
    return (
        f"\\begin{{table}}\n\\begin{{tabular}}{{lcc}}\n\\toprule\n{body} \\\\\n\\end{{tabular}}\n"
        f"{caption}\\end{{table}}\n"
    )


ULTIMATE = {
    "pandas": "    u     psi\n0   0  0.9091\n1   5  0.5770\n2  10  0.3663\n\n[3 rows x 2 columns]",
    "pandas, filtered": "     u     psi\n0    0  0.9091\n7    5  0.5770\n..  ..     ...\n14  10  0.3663",
    "pandas, first line stripped": "u     psi\n0   0  0.9091\n1   5  0.5770\n2  10  0.3663",
    "pandas, named index": "                    psi\ninitial capital\n0                0.9091\n"
    "5                0.5770\n10               0.3663",
    "pandas, series": "u\n0     0.9091\n5     0.5770\n10    0.3663\nName: psi, dtype: float64",
    "pandas, transposed": "u        0      5       10\npsi  0.9091  0.5770  0.3663",
    "pandas, transposed with labels": "          0      1        2\nu    0.0000  5.0000  10.0000\n"
    "psi  0.9091  0.5770   0.3663",
    "pandas, markdown": "|    |   u |    psi |\n|---:|----:|-------:|\n|  0 |   0 | 0.9091 |\n"
    "|  1 |   5 | 0.5770 |\n|  2 |  10 | 0.3663 |",
    "pandas, latex": tabular(" & psi", "u & ", "0 & 0.9091", "5 & 0.5770", "10 & 0.3663"),
    "notebook": "\tpsi\nu\t\n0\t0.9091\n5\t0.5770\n10\t0.3663",
    "polars": "shape: (3, 2)\n┌─────┬────────┐\n│ u   ┆ psi    │\n│ --- ┆ ---    │\n│ i64 ┆ f64    │\n"
    "╞═════╪════════╡\n"
    "│ 0   ┆ 0.9091 │\n│ 5   ┆ 0.5770 │\n│ 10  ┆ 0.3663 │\n└─────┴────────┘",
    "r": "   u    psi\n1  0 0.9091\n2  5 0.5770\n3 10 0.3663",
    "r, matrix": "      u    psi\n[1,]  0 0.9091\n[2,]  5 0.5770\n[3,] 10 0.3663",
    "r, tibble": "# A tibble: 3 x 2\n      u    psi\n  <dbl>  <dbl>\n1     0 0.9091\n2     5 0.5770\n3    10 0.3663",
    "r, data.table": "       u    psi\n   <num>  <num>\n1:     0 0.9091\n2:     5 0.5770\n3:    10 0.3663",
    "r, write.table": '"initial surplus" "psi"\n"1" 0 0.9091\n"2" 5 0.5770\n"3" 10 0.3663',
    "r, write.table with commas": '"u","psi"\n"1",0,0.9091\n"2",5,0.5770\n"3",10,0.3663',
    "r, write.table with tabs": "u\tpsi\n1\t0\t0.9091\n2\t5\t0.5770\n3\t10\t0.3663",
    "r, write.csv2": '"";"initial.surplus";"psi.u."\n"1";0;0,9091\n"2";5;0,5770\n"3";10;0,3663',
    "r, rbind": "      [,1]  [,2]    [,3]\nu   0.0000 5.0000 10.0000\npsi 0.9091 0.5770  0.3663",
    "r, named vector": "   u=0    u=5   u=10 \n0.9091 0.5770 0.3663 ",
    "matlab": "    u      psi  \n    __    ______\n\n     0    0.9091\n     5    0.5770\n    10    0.3663",
    "stata": "     +-------------+\n     |  u      psi |\n     |-------------|\n  1. |  0   0.9091 |\n"
    "  2. |  5   0.5770 |\n  3. | 10   0.3663 |\n     +-------------+",
    "sas": "Obs     u      psi\n\n 1      0    0.9091\n 2      5    0.5770\n 3     10    0.3663",
    "horizontal": "Initial surplus u 0 5 10\nProbability of ruin 0.9091 0.5770 0.3663",
    "horizontal, wrapped": "u,0,5\nψ(u),0.9091,0.5770\n\nu,10\nψ(u),0.3663",
    "horizontal, latex": tabular("$u$ & 0 & 5 & 10", r"\hline $\psi(u)$ & 0.9091 & 0.5770 & 0.3663"),
    "horizontal, settings": ",u=0,u=5,u=10\npsi,0.9091,0.5770,0.3663",
    "calls down the side": "quantity,value\nψ(0),0.9091\nψ(5),0.5770\nψ(10),0.3663",
    "side by side, ragged": "u  ψ(u)     u   ψ(u)\n0  0.9091   10  0.3663\n5  0.5770",
    "side by side, with a gap": "u,psi,,u,psi\n0,0.9091,,10,0.3663\n5,0.5770,,,",
    "side by side, pasted": "u ψ(u) u ψ(u)\n0 0.9091 10 0.3663\n5 0.5770",
    "digit groups": "u ψ(u)\n0 0.909 1\n5 0.577 0\n10 0.366 3",
    "exponents in brackets": "u ψ(u)\n0 9.091(\u22121)\n5 5.770 (-1)\n10 0.3663(0)",
    "another letter": "u0,δ(u)\n0,0.9091\n5,0.5770\n10,0.3663",
    "title of two lines": "Initial   Ruin\nsurplus   probability\n0         0.9091\n5         0.5770\n10        0.3663",
    "a count that is no argument": "n,u,psi\n1,0,0.9091\n2,5,0.5770\n3,10,0.3663",
    "latex, dressed": tabular(
        r"\rowcolor{gray!20} \makecell{Initial\\surplus $u$} & {\boldmath$\psi\left(u\right)$}\rule{0pt}{2ex}",
        r"\cmidrule(lr){1-2} \phantom{0}0 & \cellcolor[gray]{0.9}0.9091\tnote{a}",
        r"$\frac{10}{2}$ & \textcolor{red}{0.5770}$^{\dagger}$",
        r"\noalign{\smallskip} 10 & \num{3.663e-1}\textsuperscript{b}",
        r"\multicolumn{2}{@{}l}{\footnotesize $^a$ Equal to $1/c$.}",
    ),
    "latex, aligned at the point": "\\begin{tabular}{r|r@{.}l}\n$u$ & \\multicolumn{2}{c}{$\\psi$} \\\\\n"
    "0 & 0&9091 \\\\\n5 & 0&5770 \\\\\n10 & 0&3663\n\\end{tabular}",
}

FINITE = {
    "pandas, pivot": "u       0       1\nt\n1  0.4634  0.2381\n2  0.5929  0.3546",
    "pandas, pivot with values": "      psi\nt       1       2\nu\n0  0.4634  0.5929\n1  0.2381  0.3546",
    "pandas, pivot as csv": ",psi,psi\nt,1,2\nu,,\n0,0.4634,0.5929\n1,0.2381,0.3546",
    "pandas, pivot with tabs": "t\t1\t2\nu\n0\t0.4634\t0.5929\n1\t0.2381\t0.3546",
    "pandas, two indices": "        psi\nu t\n0 1  0.4634\n  2  0.5929\n1 1  0.2381\n  2  0.3546",
    "pandas, series of two indices": "u  t\n0  1    0.4634\n   2    0.5929\n1  1    0.2381\n   2    0.3546\n"
    "dtype: float64",
    "pandas, series with no name": "u,t,0\n0,1,0.4634\n0,2,0.5929\n1,1,0.2381\n1,2,0.3546",
    "pandas, index and column": "   t     psi\nu\n0  1  0.4634\n0  2  0.5929\n1  1  0.2381\n1  2  0.3546",
    "pandas, wide with labels": "   t     u=0     u=1\n0  1  0.4634  0.2381\n1  2  0.5929  0.3546",
    "r, xtabs": "   t\nu        1      2\n  0 0.4634 0.5929\n  1 0.2381 0.3546",
    "r, ftable": "  t      1      2\nu\n0   0.4634 0.5929\n1   0.2381 0.3546",
    "r, dimnames": "       u=0    u=1\nt=1 0.4634 0.2381\nt=2 0.5929 0.3546",
    "r, dots": '"t","u...0","u...1"\n1,0.4634,0.2381\n2,0.5929,0.3546',
    "r, X": "  t     X0     X1\n1 1 0.4634 0.2381\n2 2 0.5929 0.3546",
    "r, calls": "t,psi.0.t.,psi.1..t.\n1,0.4634,0.2381\n2,0.5929,0.3546",
    "units and footnotes": "u,t = 1 year,t = 2 years\n0,0.4634¹,0.5929ᵃ\n1,0.2381,0.3546",
    "digit groups": "t u=0 u=1\n1 0.463 4 0.238 1\n2 0.592 9 0.354 6",
    "given once, on the right": "t,u,psi\n1,0,0.4634\n2,,0.5929\n1,1,0.2381\n2,,0.3546",
    "blocks in markdown": "### u = 0\n|t|psi|\n|1|0.4634|\n|2|0.5929|\n### u = 1\n|t|psi|\n|1|0.2381|\n|2|0.3546|",
    "underscores": "u,psi_t1,psi_t2\n0,0.4634,0.5929\n1,0.2381,0.3546",
    "calls": "t,psi(0,t),psi(1,t)\n1,0.4634,0.2381\n2,0.5929,0.3546",
    "calls, pasted": "u ψ(u, 1) ψ(u, 2)\n0 0.4634 0.5929\n1 0.2381 0.3546",
    "given once": "u,t,psi\n0,1,0.4634\n,2,0.5929\n1,1,0.2381\n,2,0.3546",
    "given once, last": "u,t,psi\n,1,0.4634\n0,2,0.5929\n,1,0.2381\n1,2,0.3546",
    "given once, on its own row": "u,t,psi\n0,,\n,1,0.4634\n,2,0.5929\n1,,\n,1,0.2381\n,2,0.3546",
    "given once, pasted": "u t ψ(u, t)\n0 1 0.4634\n2 0.5929\n1 1 0.2381\n2 0.3546",
    "given once, with tabs": "u\tt\tpsi\n0\t1\t0.4634\n\t2\t0.5929\n1\t1\t0.2381\n\t2\t0.3546",
    "ditto marks": 'u  t  psi\n0  1  0.4634\n"  2  0.5929\n1  1  0.2381\n"  2  0.3546',
    "blocks": "u = 0\nt  psi\n1  0.4634\n2  0.5929\n\nu = 1\nt  psi\n1  0.2381\n2  0.3546",
    "blocks with words": "Initial surplus u = 0\nt psi\n1 0.4634\n2 0.5929\nInitial surplus u = 1\nt psi\n"
    "1 0.2381\n2 0.3546",
    "blocks with sentences": "Results for u = 0.\nt;psi\n1;0,4634\n2;0,5929\nResults for u = 1.\nt;psi\n1;0,2381\n"
    "2;0,3546",
    "blocks in comments": "# u = 0\n# t psi\n1 0.4634\n2 0.5929\n\n# u = 1\n# t psi\n1 0.2381\n2 0.3546",
    "blocks without a header": "u=0\n1 0.4634\n2 0.5929\nu=1\n1 0.2381\n2 0.3546",
    "horizontal blocks": "t = 1\nu 0 1\npsi 0.4634 0.2381\nt = 2\nu 0 1\npsi 0.5929 0.3546",
    "panels": "u,psi\nt=1,\n0,0.4634\n1,0.2381\nt=2,\n0,0.5929\n1,0.3546",
    "panels, pasted": "u ψ\nPanel A: time t = 1\n0 0.4634\n1 0.2381\nPanel B: time t = 2\n0 0.5929\n1 0.3546",
    "panels with letters": "u   psi\n(a) t = 1 year\n0   0.4634\n1   0.2381\n(b) t = 2 years\n0   0.5929\n1   0.3546",
    "name over the numbers": ",u,\nt,0,1\n1,0.4634,0.2381\n2,0.5929,0.3546",
    "names over the numbers": "u,Time horizon,\n,1,2\n0,0.4634,0.5929\n1,0.2381,0.3546",
    "names over the numbers, aligned": "u           t\n       1        2\n0   0.4634   0.5929\n1   0.2381   0.3546",
    "names over the numbers, pasted": "u t\n1 2\n0 0.4634 0.5929\n1 0.2381 0.3546",
    "horizontal, two arguments": "u,0,,1,\nt,1,2,1,2\npsi,0.4634,0.5929,0.2381,0.3546",
    "horizontal, labelled": "u    0       1\nt=1  0.4634  0.2381\nt=2  0.5929  0.3546",
    "two levels": ",u=0,,u=1,\n,t=1,t=2,t=1,t=2\npsi,0.4634,0.5929,0.2381,0.3546",
    "side by side": "t=1,,t=2,\nu,psi,u,psi\n0,0.4634,0,0.5929\n1,0.2381,1,0.3546",
    "side by side, aligned": "  t = 1         t = 2\nu   psi      u   psi\n0   0.4634   0   0.5929\n"
    "1   0.2381   1   0.3546",
    "side by side, one u": "u,t,psi,t,psi\n0,1,0.4634,2,0.5929\n1,1,0.2381,2,0.3546",
    "with errors": "t,u=0,,u=1,\n,value,s.e.,value,s.e.\n1,0.4634,0.01,0.2381,0.02\n2,0.5929,0.01,0.3546,0.02",
    "markdown": "| $t$ | $\\psi(0, t)$ | $u$ = 1 |\n|:-:|:-:|:-:|\n| 1 | *0.4634* | 0.2381 |\n"
    "| 2 | `0.5929` | 0.3546 |",
    "latex, name over the numbers": tabular(
        r"\multirow{2}{*}{$u$} & \multicolumn{2}{c}{$t$}",
        r"\cline{2-3} & 1 & 2",
        "0 & .4634 & .5929",
        "1 & .2381 & .3546",
    ),
    "latex, values over the numbers": tabular(
        r"& \multicolumn{2}{c}{$\psi(u,t)$ (\%)}", "$u$ & $t=1$ & $t=2$", "0 & 46.34 & 59.29", "1 & 23.81 & 35.46"
    ),
    "latex, names on both sides": tabular(
        r"& & \multicolumn{2}{c}{$t$}", "& & 1 & 2", r"\multirow{2}{*}{$u$} & 0 & .4634 & .5929", "& 1 & .2381 & .3546"
    ),
    "latex, rows spanned upward": tabular(
        "$u$ & $t$ & $\\psi$",
        "& 1 & .4634",
        r"\multirow{-2}{*}{0} & 2 & .5929",
        "& 2 & .3546",
        r"\multirow{-2}*{1} & 1 & .2381",
    ),
    "latex, settings spanning rows": tabular(
        "& $t$ & $\\psi$",
        r"\multirow[t]{2}{*}{$u=0$} & 1 & .4634",
        "& 2 & .5929",
        r"\multirow{2}{2cm}{$u=1$} & 1 & .2381",
        "& 2 & .3546",
    ),
    "latex, side by side": tabular(
        r"\multicolumn{2}{c}{$t=1$} & \multicolumn{2}{c}{$t=2$}",
        r"$u$ & $\psi$ & $u$ & $\psi$",
        "0 & .4634 & 0 & .5929",
        "1 & .2381 & 1 & .3546",
    ),
    "latex, captions underneath": tabular(
        "$u$ & $\\psi$", "0 & .4634", "1 & .2381", caption="\\caption{Ruin for $t=1$.}"
    )
    + tabular("$u$ & $\\psi$", "0 & .5929", "1 & .3546", caption="\\caption{Values of $\\psi(u,2)$}"),
}

PARAMETERS = {
    "columns": "u  θ=0.1   θ=0.25\n0  0.9091  0.8000\n5  0.5770  0.2943",
    "by its name": "Safety loading (%),u,psi\n10,0,0.9091\n,5,0.5770\n25,0,0.8000\n,5,0.2943",
    "bare numbers": "u,0.1,0.25\n0,0.9091,0.8000\n5,0.5770,0.2943",
    "corner": tabular(
        r"\diagbox[width=2cm]{$\vartheta$}{$u$} & 0 & 5", r"10\% & .9091 & .5770", r"25\% & .8000 & .2943"
    ),
    "r": "u,theta.0.1,theta.0.25\n0,0.9091,0.8000\n5,0.5770,0.2943",
    "blocks": "θ = 0.1\nu psi\n0 0.9091\n5 0.5770\nθ = 1/4\nu psi\n0 0.8000\n5 0.2943",
    "pandas": "theta    0.10    0.25\nu\n0      0.9091  0.8000\n5      0.5770  0.2943",
    "pandas, two levels": "theta    0.10            0.25\nu           0       5       0       5\n"
    "psi    0.9091  0.5770  0.8000  0.2943",
}

CHOSEN = {
    "columns": "u   De Vylder  Exact   Upper bound\n0   0.9        0.9091  1\n5   0.6        0.5770  0.6",
    "pasted": "u De Vylder Exact\n0 0.9 0.9091\n5 0.6 0.5770",
    "in brackets": "u,psi (approx),psi (exact)\n0,0.9,0.9091\n5,0.6,0.5770",
    "under a title": tabular(
        r"& \multicolumn{2}{c}{$\psi(u)$}", "$u$ & Approx. & Exact", "0 & .9 & .9091", "5 & .6 & .5770"
    ),
    "under settings": "     u = 0            u = 5\nApprox  Exact    Approx  Exact\n0.9     0.9091   0.6     0.5770",
    "rows": "u 0 5\nDe Vylder 0.9 0.6\nExact 0.9091 0.5770",
    "labels": "u,method,psi\n0,exact,0.9091\n,approx,0.9\n5,exact,0.5770\n,approx,0.6",
    "panels": "u,psi\nApproximate,\n0,0.9\n5,0.6\nExact,\n0,0.9091\n5,0.5770",
}


@pytest.mark.parametrize("layout", ULTIMATE)
def test_one_argument(layout):
    assert read(ULTIMATE[layout]) == expected("0 0.9091", "5 0.5770", "10 0.3663")


@pytest.mark.parametrize("layout", FINITE)
def test_two_arguments(layout):
    assert read(FINITE[layout]) == expected("0 1 0.4634", "0 2 0.5929", "1 1 0.2381", "1 2 0.3546")


def test_a_column_with_no_time_beside_others_is_ultimate():
    assert read("u & $\\psi(u,1)$ & $\\psi(u)$ \\\\\n0 & 0.4634 & 0.9091") == expected("0 1 0.4634", "0 inf 0.9091")


def test_a_number_on_a_line_of_its_own_is_reported():
    report = sr.check_table(Excerpt("u psi\n0 0.9091\n1\n0.8301\n2 0.7580"), MODEL, "ruin_probability")
    assert report.skipped == ("line 3, '1'", "line 4, '0.8301'")


@pytest.mark.parametrize("layout", PARAMETERS)
def test_a_parameter_is_an_axis(layout):
    assert read(PARAMETERS[layout], LOADED) == expected("0.1 0 0.9091", "0.1 5 0.5770", "0.25 0 0.8", "0.25 5 0.2943")


@pytest.mark.parametrize("layout", CHOSEN)
def test_the_chosen_values(layout):
    assert read(CHOSEN[layout], column="Exact") == expected("0 0.9091", "5 0.5770")
    with pytest.raises(sr.ModelError, match="no column 'Simulated'"):
        read(CHOSEN[layout], column="Simulated")


@pytest.mark.parametrize(
    "header",
    [
        "t,u=0,,u=1,\n,Exact,Approx,Exact,Approx",
        ",Exact,,Approx,\nt,u=0,u=1,u=0,u=1",
        "u=0 u=1\nt Exact Approx Exact Approx",
        "t u=0 u=1\nExact Approx Exact Approx",
        "          u = 0             u = 1\nt    Exact  Approx     Exact  Approx",
    ],
)
def test_a_choice_in_a_header_of_two_levels(header):
    values = ["1", "0.4634", *(["0.2381", "0.5"] if header[0] == "," else ["0.5", "0.2381"]), "0.2"]
    text = header + "\n" + ("," if "," in header else " ").join(values)
    assert read(text, column="exact") == expected("0 1 0.4634", "1 1 0.2381")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,Exact,Lundberg\n0,0.9091,1.0000", "'Exact', 'Lundberg': choose one with --column"),
        ("u,θ=0.1,θ=0.25\n0,0.9091,0.8000", "sets 'θ'.*--loading theta"),
        (",θ=0.1,θ=0.25\nu,t=1,t=1\n0,0.4634,0.4", "sets 'θ'.*--loading theta"),
        ("theta,u,psi\n0.1,0,0.9091\n0.25,0,0.8000\n0.1,5,0.5770", "1 of 3 .*column 'theta' was passed over"),
        ("c,u,psi\n1.1,0,0.9091\n1.1,5,0.5770\n1.25,10,0.1083\n1.25,1,0.6550", "2 of 4 .*column 'c' was passed over"),
        ("u,psi,months\n0,0.4634,12\n1,0.2381,12", "column 'months' was passed over.*name it so"),
        ("u (thousands),psi\n0,0.9091\n0.005,0.5770", r"unit '\(thousands\)' of u"),
        ("u,psi\nOne year\n0,0.4634\n1,0.2381", "line 2, 'One year', was passed over"),
        ("c = 1.1\nu psi\n0 0.9091\nc = 1.25\nu psi\n0 0.8000", "line 4, 'c = 1.25', was passed over"),
        ("Ruin within one year\nu,psi\n0,0.4634", "line 1, 'Ruin within one year', was passed over"),
        ("Ruin, in %\nu,psi\n0,90.91", "line 1.*does not scale"),
        ("Unlike those for t = 5\nu,psi\n0,0.9091", "line 1.*was read only for t"),
        ("Ruin for t = 1, 2\nu,psi\n0,0.4634", "line 1: t is set in text above.*not one number"),
        ("u,psi\n0,0.4634\nNote: here t = 1", "line 3: t is set in text"),
        ("u,psi_1(u)\n0,0.4634", "'psi_1.u.' may hide an argument"),
        ("u,0.1,0.25\n0,0.9091,0.8000", "numbers in the header were taken for t"),
        ("t u=0 u=1\n1 0.463 401\n2 0.592 864", "'0.463 401' was read as two numbers"),
        ("u psi\n0 0.9091 0.910\n1 0.8301 0.831", "first column was taken to number the rows"),
        ("u,method,psi\n0,exact,0.9091\n0,Lundberg,1.0000", "column 'method'.*--column"),
        ("u,psi\n0,0.9091(3)", "line 2: .*brackets"),
        ("u,t,psi\n0,1,0.4634\n0,2,0.5929\n,5,0.7196", "line 4: u is empty"),
        ("u,t,psi\n0,1,0.4634\n,1,0.2381\n1,2,0.3546", "line 3: u is empty"),
        ("psi,u,psi,u\n0.9091,0,0.5770,5", "u is in more than one column"),
    ],
)
def test_a_doubtful_reading_is_blamed_and_not_the_table(text, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.check_table(Excerpt(text), MODEL, "ruin_probability")


@pytest.mark.parametrize(
    "text",
    [
        "u (thousands),psi\n1,0.8301\n5,0.5770\n10,0.4663",
        "theta,u,psi\n0.1,1,0.8301\n0.1,5,0.5770\n0.1,10,0.4663",
        "u,psi\nSmall\n1,0.8301\nLarge\n5,0.5770\n10,0.4663",
    ],
)
def test_a_doubt_does_not_hide_one_wrong_cell(text):
    assert [row.status for row in sr.check_table(Excerpt(text), MODEL, "ruin_probability")] == [
        "rounded",
        "rounded",
        "wrong",
    ]


def test_a_chosen_title_among_words_that_cannot_be_told_apart():
    with pytest.raises(sr.ModelError, match="more words than columns"):
        read("u De Vylder Exact Upper bound\n0 0.9 0.9091 1.0", column="Exact")


def test_a_damaged_table_raises_only_our_own_error():
    generator, texts, outcomes = random.Random(1), [*ULTIMATE.values(), *FINITE.values()], set()
    for _ in range(400):
        pieces = re.split(r"(\W)", generator.choice(texts))
        for _ in range(3):
            pieces[generator.randrange(len(pieces))] = generator.choice([*pieces, "", "\n", "u", "t=1"])
        try:
            outcomes.add(bool(read("".join(pieces))))
        except sr.ModelError:
            outcomes.add(False)
    assert outcomes == {True, False}
