"""The density and the moments of the time of ruin for exponential claims."""

import sympy as sp
from page import Page

import symruin as sr
from symruin.symbols import lam, mu, t, theta, u


def build() -> Page:
    page = Page(
        "The time of ruin for exponential claims",
        r"""
Claims are exponential with rate $\mu$ and arrive at the Poisson rate $\lambda$. The premium has the loading $\theta$.
Lundberg's equation is then a quadratic, and the powers of its root are the transforms of Bessel functions.
""",
        "Drekic and Willmot (2003), On the density and moments of the time of ruin with exponential claims: "
        "results (2.7) and (3.12) to (3.17).",
    )
    model = sr.CramerLundberg(sr.Exponential(rate=mu), intensity=lam, loading=theta)
    law, k = {mu: "7/3", lam: "3/2", theta: "2/5"}, sp.Symbol("k", integer=True, positive=True)
    numbers, where = model.subs(law), r"at $\mu = 7/3$, $\lambda = 3/2$ and $\theta = 2/5$."

    density = model.symbolic.ruin_time_density(u, t, method="bessel")
    page.derivation("The density", density, r"It is defective: its integral is $\psi(u)$.")
    page.check(
        f"$w(1.3, 1.7)$ {where}",
        {
            "This series": density.evaluate(law | {u: "1.3", t: "1.7"}, digits=30),
            "Numerical inversion": numbers.ruin_time_density("1.3", "1.7", digits=30, method="inversion"),
        },
    )
    moment = model.symbolic.ruin_time_moment(u, k)
    page.derivation("Every moment", moment, r"$m_k(u)$ is $E[T^k; T < \infty]$, and the order $k$ stays a symbol.")
    page.check(
        f"$m_5(1.3)$ {where}",
        {
            "This sum": moment.evaluate(law | {u: "1.3", k: 5}, digits=30),
            "A contour integral of the transform": numbers.ruin_time_moment("1.3", 5, digits=30, method="contour"),
        },
    )
    statistics = [formula.markdown() for _, formula in model.symbolic.ruin_time_summary(u).items()]
    page.text("Given ruin", "\n\n".join([r"The last three do not depend on $\lambda$.", *statistics]))
    return page


if __name__ == "__main__":
    build().write(__file__)
