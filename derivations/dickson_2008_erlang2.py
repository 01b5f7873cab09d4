"""The time of ruin and the deficit for Erlang(2) claims: Dickson's h and k."""

from page import Page

import symruin as sr
from symruin.symbols import beta, c, lam, t, u, y


def build() -> Page:
    """Derive the page."""
    page = Page(
        "The time of ruin and the deficit for Erlang(2) claims",
        "In the classical model with Erlang(2) claims of rate $\\beta$, the claim that ruins has one or two stages "
        "left when the surplus reaches 0. So the joint density of the deficit and the time of ruin is\n\n"
        "$$w(u, y, t) = h_1(u, t)\\, \\beta e^{-\\beta y} + h_2(u, t)\\, \\beta^2 y e^{-\\beta y}.$$\n\n"
        "Dickson writes $k$ for $h_1$ and $h$ for $h_2$.",
        "Dickson (2008), the case of Erlang(2) claims and Table 1.",
    )
    model = sr.CramerLundberg(sr.Erlang(2, rate=beta), intensity=lam, premium_rate=c)
    (one_stage, _), (two_stages, _) = model.symbolic.deficit_components(u, t, method="hypergeometric")
    page.derivation("Two stages left", two_stages, "In the steps, $\\phi$ is the transform of $h_2$ in time.")
    page.derivation("One stage left", one_stage, "The last fall may now use one more stage of $u$.", steps=False)
    distribution = model.symbolic.deficit_cdf(u, y, t, method="hypergeometric")
    page.derivation("The joint distribution", distribution, "$I$ is the integral of $B$ over time.", steps=False)

    values = {beta: 2, lam: 1, c: "1.1"}
    page.check(
        "$W(10, 1, 10)$ for $\\beta = 2$, $\\lambda = 1$ and $c = 1.1$. Table 1 prints 0.0107.",
        {
            "this formula": distribution.evaluate(values | {u: 10, y: 1, t: 10}, digits=12),
            "walk": model.subs(values).deficit_cdf(10, 1, 10, method="walk", digits=12),
        },
    )
    return page


if __name__ == "__main__":
    build().write(__file__)
