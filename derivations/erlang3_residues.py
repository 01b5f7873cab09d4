"""Finite-time ruin for Erlang(3) claims, as the residue at a pole of order 3."""

from page import Page

import symruin as sr
from symruin.symbols import alpha, c, lam, t, u


def build() -> Page:
    page = Page(
        "Erlang(3) claims by residues",
        r"""
Claims are Erlang(3) with rate $\alpha$ and arrive at the Poisson rate $\lambda$. Premiums arrive at the rate $c$.
Given one root $R$ of Lundberg's equation, $\rho$ solves a cubic. Its radicals are never needed: the cubic itself
gives each coefficient of $1/\rho$ from the earlier ones.
""",
        "The method is that of Garcia (2005), Explicit solutions for survival probabilities in the classical risk "
        "model, whose Erlang case has shape 2.",
    )
    model = sr.CramerLundberg(sr.Erlang(3, rate=alpha), intensity=lam, premium_rate=c)
    ruin = model.symbolic.ruin_probability(u, t, method="residue")
    page.derivation("The probability of ruin by time t", ruin)
    law = {alpha: 3, lam: "3/2", c: "33/20"}
    page.check(
        r"$\psi(1, 2)$ at $\alpha = 3$, $\lambda = 3/2$ and $c = 33/20$.",
        {
            "This series": ruin.evaluate(law | {u: 1, t: 2}, digits=20),
            "Numerical inversion": model.subs(law).ruin_probability(1, 2, digits=20, method="inversion"),
        },
    )
    return page


if __name__ == "__main__":
    build().write(__file__)
