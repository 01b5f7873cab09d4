"""The transform and the moments of the time of ruin when the waits between claims are Erlang(2)."""

from page import Page

import symruin as sr
from symruin.symbols import alpha, beta, c, delta, mu, p, t, u


def model_for(claims: sr.Law) -> sr.SparreAndersen:
    return sr.SparreAndersen(claims, waits=sr.Erlang(2, rate=beta), premium_rate=c)


def build() -> Page:
    page = Page(
        "The time of ruin with Erlang(2) waits",
        r"""
Each wait between claims is two exponential stages of rate $\beta$, and premiums arrive at the rate $c$. The transform
$\phi(u) = E[e^{-\delta T}; T < \infty]$ solves an equation of the second order, and Lundberg's equation has two roots
on the right. They fix the two unknown values $\phi(0)$ and $\phi'(0)$.
""",
        "Dickson and Hipp (2001), On the time to ruin for Erlang(2) risk processes: Theorems 2.1 and 3.1, "
        "Results 4.1 and 4.2, and Example 4.1. The example's printed numbers belong to the claim rates used here, "
        "0.32 and 1.6. The paper does not give the density.",
    )
    general = model_for(sr.AbstractLaw("p")).symbolic
    page.derivation("The equation", general.integro_differential_equation(u, delta), "The claims have any density $p$.")
    page.derivation("The transform in u, and no capital", general.ruin_time_transform(0, delta))

    exponential = model_for(sr.Exponential(rate=alpha)).symbolic
    page.derivation("Exponential claims", exponential.ruin_time_transform(u, delta))
    page.derivation(
        "Their second moment, given ruin",
        exponential.ruin_time_moment(u, 2, conditional=True),
        r"A prime is a derivative in $\delta$ at 0.",
        steps=False,
    )
    page.derivation("Their density", exponential.ruin_time_density(u, t))

    model = model_for(sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=mu)], [p, 1 - p]))
    mean = model.symbolic.ruin_time_moment(u, 1, conditional=True)
    page.derivation("Two exponentials", model.symbolic.ruin_time_transform(u, delta))
    page.derivation("Their mean, given ruin", mean)
    law = {alpha: "0.32", mu: "1.6", p: "1/4", beta: 2, c: "1.5"}
    page.check(
        r"The mean from $u = 4$, at $\alpha = 0.32$, $\mu = 1.6$, $p = 1/4$, $\beta = 2$ and $c = 1.5$.",
        {
            "This formula": mean.evaluate(law | {u: 4}, digits=20),
            "A contour integral of the transform": model.subs(law).ruin_time_moment(
                4, 1, conditional=True, digits=20, method="contour"
            ),
        },
    )
    return page


if __name__ == "__main__":
    build().write(__file__)
