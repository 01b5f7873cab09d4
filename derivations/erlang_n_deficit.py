"""The time of ruin and the deficit for Erlang claims of any shape."""

from page import Page

import symruin as sr
from symruin.symbols import beta, c, lam, t, u, y


def build() -> Page:
    """Derive the page."""
    page = Page(
        "The time of ruin and the deficit for Erlang claims of any shape",
        "In the classical model with Erlang($N$) claims of rate $\\beta$, the joint density of the deficit and the "
        "time of ruin is a sum over $k = 1, \\dots, N$ of $h(k)$, a function of $u$ and $t$, times the Erlang($k$) "
        "density at $y$. Each $h(k)$ is a series in ${}_0F_N$ functions.",
        "Dickson (2008) gives the case $N = 2$. The method is his.",
    )
    page.text(
        "The idea",
        "Let $z = \\beta/(\\beta + \\rho)$ and $a = \\lambda/(\\beta c)$. A fall of $i$ stages below the last record "
        "low has the transform $a z^{N - i + 1}$ in time. If $n$ falls come before the one that ruins, and all of "
        "them together use $n + r$ of the Poisson($\\beta u$) stages in the capital, the power of $z$ depends only "
        "on $n$, $r$ and $k$. The number of ways, $A(k, n, r)$, is the coefficient of $w^r$ in\n\n"
        "$$(1 + w + \\dots + w^{N - 1})^n\\, (1 + w + \\dots + w^{N - k}),$$\n\n"
        "a binomial coefficient when $N = 2$.",
    )
    values = {beta: 2, lam: "1.5", c: "4.5"}
    for shape in (3, 5):
        model = sr.CramerLundberg(sr.Erlang(shape, rate=beta), intensity=lam, premium_rate=c)
        density = model.symbolic.joint_density(u, y, t, method="hypergeometric")
        page.derivation(f"Erlang({shape}) claims", density, steps=shape == 3)
    page.check(
        "$w(1.5, 0.5, 2)$ for $N = 5$, $\\beta = 2$, $\\lambda = 1.5$ and $c = 4.5$.",
        {
            "this formula": density.evaluate(values | {u: "1.5", y: "0.5", t: 2}, digits=20),
            "walk": model.subs(values).joint_density("1.5", "0.5", 2, method="walk", digits=20),
        },
    )
    return page


if __name__ == "__main__":
    build().write(__file__)
