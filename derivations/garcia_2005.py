"""Finite-time survival as Laurent residues, for exponential, Erlang(2) and two-exponential claims."""

import sympy as sp
from page import Page

import symruin as sr
from symruin.symbols import alpha, beta, c, lam, p, t, u, z


def build() -> Page:
    page = Page(
        "Finite-time survival by residues",
        r"""
Claims with a rational transform arrive at the Poisson rate $\lambda$, and premiums at the rate $c$. Inverting the
double transform of the survival probability $\sigma(u, t)$ leaves one residue at each pole of the claims' transform.
The singularity there is essential, so the residue is a series. It needs the Maclaurin coefficients of $1/\rho$.
""",
        "Garcia (2005), Explicit solutions for survival probabilities in the classical risk model. "
        "The three results are his (24), (35) and (49), with $c$ and $\\lambda$ in the places where they belong.",
    )
    point = {alpha: "5/2", beta: "21/5", p: "3/10", lam: "3/2", c: "17/10", u: "7/10", t: "3/5"}
    laws = {
        "Exponential claims": sr.Exponential(rate=alpha),
        "Erlang(2) claims": sr.Erlang(2, rate=alpha),
        "Two exponentials": sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=beta)], [p, 1 - p]),
    }
    for name, claims in laws.items():
        model = sr.CramerLundberg(claims, intensity=lam, premium_rate=c)
        survival = model.symbolic.survival_probability(u, t, method="residue")
        terms = model.symbolic.inverse_root_series(-alpha, 2 if p in claims.free_symbols else 5)
        shown = [term.subs(lam, sp.Symbol("lambda")) * z**k for k, term in enumerate(terms) if term != 0]
        start = " + ".join(map(sp.latex, shown))
        words = rf"At $R = z - \alpha$, the series is $1/\rho = {start} + O(z^{len(terms)})$."
        page.derivation(name, survival, words, steps=name == "Erlang(2) claims")
        values = {symbol: value for symbol, value in point.items() if symbol in model.free_symbols}
        numbers = model.subs(values)
        page.check(
            r"$\sigma(7/10, 3/5)$ at " + ", ".join(f"`{symbol} = {value}`" for symbol, value in values.items()) + ".",
            {
                "This series": survival.evaluate(values | {u: point[u], t: point[t]}, digits=20),
                "Numerical inversion": numbers.survival_probability(point[u], point[t], digits=20, method="inversion"),
            },
        )
    return page


if __name__ == "__main__":
    build().write(__file__)
