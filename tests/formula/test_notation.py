"""How derived formulas look, as text and as LaTeX."""

import re
import shutil
import subprocess

import pytest
import sympy as sp

import symruin as sr
from symruin.formula.notation import Bracket, readable
from symruin.symbols import alpha, beta, c, delta, lam, p, rho, t, u, x

k, n, n1, n2 = sp.symbols("k n n1 n2", integer=True)
TWO = sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=beta)], [p, 1 - p])


def test_a_table_inside_an_expression_is_shown_with_brackets():
    expr = x * sp.Piecewise((2, sp.Eq(k, 1)), (-c, sp.Eq(k, 3)), (0, True)) + 1
    assert str(sr.Formula(expr)).splitlines()[0] == "1 + x*(2*[k = 1] - c*[k = 3])"
    assert "[P] is 1" in sr.Formula(expr).latex()
    for index in range(5):
        assert readable(expr).replace(Bracket, lambda test, i=index: int(bool(test.subs(k, i)))) == expr.subs(k, index)


def test_cases_that_overlap_get_no_brackets():
    assert not readable(1 + sp.Piecewise((2, k > 3), (c, k > 1), (0, True))).has(Bracket)


def test_an_index_drops_its_number_only_where_the_name_is_free():
    assert str(sr.Formula(sp.Sum(x**n1, (n1, 0, sp.oo)))) == "Sum(x**n, n = 0..oo)"
    assert "n1 = 0" in str(sr.Formula(n + sp.Sum(x**n1, (n1, 0, sp.oo))))
    nested = str(sr.Formula(sp.Sum(c**n1 * sp.Sum(x**n2 / (n1 + n2), (n2, 1, sp.oo)), (n1, 0, sp.oo))))
    assert len(set(re.findall(r"(\w+) = \d", nested))) == 2


def formulas():
    for claims in (sr.Exponential(rate=alpha), sr.Erlang(3, rate=alpha), TWO, sr.AbstractLaw("p")):
        model = sr.CramerLundberg(claims, intensity=lam, premium_rate=c).symbolic
        for name in ("ruin_probability", "ruin_time_density"):
            yield from (getattr(model, name)(u, t, method=method) for method in model.methods(name, t=1))
        yield model.root_expansion(sp.exp(-rho * t), delta)
        model = sr.SparreAndersen(
            claims, waits=sr.Erlang(2, rate=sp.Symbol("mu", positive=True)), premium_rate=c
        ).symbolic
        yield from (model.integro_differential_equation(u, delta), model.ruin_time_moment(0, 2))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_with_amsmath_alone_and_fits_a_page(tmp_path):
    body = "\n".join(f"\\[ {formula.latex(steps=True)} \\]" for formula in formulas())
    head = r"\documentclass{article}\usepackage{amsmath}\textwidth=16cm\begin{document}"
    (tmp_path / "all.tex").write_text(f"{head}\n{body}\n\\end{{document}}\n", encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:]
    assert r"Overfull \hbox" not in done.stdout
