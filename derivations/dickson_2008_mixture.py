"""The time of ruin and the deficit for a mixture of two exponentials: Dickson's eta and kappa."""

from page import Page

import symruin as sr
from symruin.symbols import alpha, beta, c, lam, p, t, u, y


def build() -> Page:
    """Derive the page."""
    page = Page(
        "The time of ruin and the deficit for mixed exponential claims",
        "In the classical model, let a claim be exponential with rate $\\alpha$ with probability $p$, and otherwise "
        "with rate $\\beta$. The deficit has the law of the claim that ruins, so\n\n"
        "$$w(u, y, t) = h_1(u, t)\\, \\alpha e^{-\\alpha y} + h_2(u, t)\\, \\beta e^{-\\beta y}.$$\n\n"
        "Dickson writes $\\eta$ for $h_1$ and $\\kappa$ for $h_2$.",
        "Dickson (2008), the case of mixed exponential claims. His sum over the record lows is a recurrence here.",
    )
    claims = sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=beta)], [p, 1 - p])
    model = sr.CramerLundberg(claims, intensity=lam, premium_rate=c)
    density = model.symbolic.joint_density(u, y, t, method="hypergeometric")
    page.derivation(
        "The joint density",
        density,
        "Count money in exponential stages of rate $\\beta$. A claim of rate $\\alpha$ ends at each stage with "
        "probability $\\theta$. $C(i, m)$ is the coefficient of $z^m$ in the transform from a capital of $i$ stages, "
        "and $X_1$ and $X_2$ are the same during a fall of either kind. "
        "With $(e_1, e_2) = (1, 0)$ the formula gives $\\eta$, and with $(0, 1)$ it gives $\\kappa$. "
        "For $\\alpha < \\beta$ no term is negative.",
    )
    page.derivation("With no horizon", model.symbolic.deficit_cdf(u, y), "Over all time, two exponentials remain.")

    values = {alpha: "0.8", beta: "2.5", p: "0.3", lam: "1.3", c: "1.7"}
    page.check(
        "$w(1.4, 0.6, 1.9)$ for $\\alpha = 0.8$, $\\beta = 2.5$, $p = 0.3$, $\\lambda = 1.3$ and $c = 1.7$.",
        {
            "this formula": density.evaluate(values | {u: "1.4", y: "0.6", t: "1.9"}, digits=12),
            "walk": model.subs(values).joint_density("1.4", "0.6", "1.9", method="walk", digits=12),
        },
    )
    return page


if __name__ == "__main__":
    build().write(__file__)
