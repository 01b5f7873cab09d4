"""The density of the time of ruin by Lagrange's theorem: for any claim density, and for an Erlang mixture."""

import sympy as sp
from page import Page

import symruin as sr
from symruin.symbols import beta, c, delta, lam, p, rho, t, u, x


def build() -> Page:
    page = Page(
        "The time of ruin by Lagrange's theorem",
        r"""
Claims arrive at the Poisson rate $\lambda$, and premiums at the rate $c$. The Laplace transform $\phi(u, \delta)$ of
the time of ruin depends on $\delta$ only through $\rho$, the positive root of Lundberg's equation. So it can be
inverted in two moves: first as a transform in $\rho$, and then from $\rho$ to time.
""",
        "Dickson and Willmot (2005), The density of the time to ruin in the classical Poisson risk model: "
        "results (1) to (7), and section 5.",
    )
    general = sr.CramerLundberg(sr.AbstractLaw("p"), intensity=lam, premium_rate=c).symbolic
    page.derivation(
        "A function of the root",
        general.root_expansion(sp.exp(-rho * x), delta),
        r"The claims have the density $p$ and the transform $\hat p$. This is the series of $e^{-\rho x}$.",
    )
    page.derivation(
        "Any claim density",
        general.ruin_time_density(u, t, method="convolution"),
        r"$p^{n*}$ is the density of $n$ claims, and $f$ that of the total claims up to a time.",
    )
    model = sr.CramerLundberg(sr.MixedErlang([p, 1 - p], rate=beta), intensity=lam, premium_rate=c)
    ruin = model.symbolic.ruin_probability(u, t, method="erlang_series")
    page.derivation(
        "An Erlang mixture",
        ruin,
        r"A claim is now one stage of rate $\beta$ with probability $p$, and otherwise two. No integral remains. "
        r"$\gamma$ is the lower incomplete gamma function.",
    )
    law = {p: "3/10", beta: "7/3", lam: "3/2", c: "27/16"}
    page.check(
        r"$\psi(1.3, 0.7)$ at $p = 3/10$, $\beta = 7/3$, $\lambda = 3/2$ and $c = 27/16$.",
        {
            "This series": ruin.evaluate(law | {u: "1.3", t: "0.7"}, digits=20),
            "Numerical inversion": model.subs(law).ruin_probability("1.3", "0.7", digits=20, method="inversion"),
        },
    )
    return page


if __name__ == "__main__":
    build().write(__file__)
