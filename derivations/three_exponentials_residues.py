"""Finite-time ruin for a mixture of three exponentials, as the residues at three simple poles."""

from page import Page

import symruin as sr
from symruin.symbols import c, lam, t, u


def build() -> Page:
    page = Page(
        "Three exponentials by residues",
        r"""
A claim is exponential with rate 1/2, 2 or 5, with the probabilities 1/3, 1/2 and 1/6. Claims arrive at the Poisson rate
$\lambda$, and premiums at the rate $c$. Each rate is a pole and gives one series. At each pole $1/\rho$ is a different
branch of one cubic: the branch that vanishes there. The rates and weights may be symbols too, at the price of longer
constants.
""",
        "The method is that of Garcia (2005), Explicit solutions for survival probabilities in the classical risk "
        "model, whose mixture has two exponentials.",
    )
    claims = sr.Mixture([sr.Exponential(rate=rate) for rate in ("1/2", 2, 5)], ["1/3", "1/2", "1/6"])
    model = sr.CramerLundberg(claims, intensity=lam, premium_rate=c)
    ruin = model.symbolic.ruin_probability(u, t, method="residue")
    page.derivation("The probability of ruin by time t", ruin)
    law = {lam: "3/2", c: "33/20"}
    page.check(
        r"$\psi(1, 1/2)$ at $\lambda = 3/2$ and $c = 33/20$.",
        {
            "This series": ruin.evaluate(law | {u: 1, t: "1/2"}, digits=20),
            "Numerical inversion": model.subs(law).ruin_probability(1, "1/2", digits=20, method="inversion"),
        },
    )
    return page


if __name__ == "__main__":
    build().write(__file__)
