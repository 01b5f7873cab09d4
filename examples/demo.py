"""The three uses of symruin: derive a formula, find a slip in one, and get a reference value."""

import sys

import symruin as sr
from symruin.symbols import beta, c, lam, mu, u

TIMES = [2, 4, 6, 8, 10, 20, 40]
# Tables 1 (u = 1) and 2 (u = 10) of Dickson and Willmot (2005), as printed.
# There is a row for each time, and a column for each Erlang shape from 1 to 4.
PRINTED = {
    1: [
        "0.3546 0.3649 0.3669 0.3671",
        "0.4753 0.4830 0.4840 0.4839",
        "0.5404 0.5459 0.5462 0.5457",
        "0.5826 0.5863 0.5860 0.5852",
        "0.6126 0.6150 0.6142 0.6132",
        "0.6906 0.6889 0.6866 0.6849",
        "0.7471 0.7416 0.7379 0.7354",
    ],
    10: [
        "0.0013 0.0002 0.0000 0.0000",
        "0.0059 0.0014 0.0006 0.0004",
        "0.0131 0.0042 0.0023 0.0015",
        "0.0220 0.0084 0.0050 0.0037",
        "0.0319 0.0137 0.0088 0.0067",
        "0.0822 0.0464 0.0345 0.0289",
        "0.1573 0.1038 0.0840 0.0740",
    ],
}


def heading(text: str) -> None:
    print(f"\n{text}\n{'=' * len(text)}\n")


def show_formula() -> None:
    heading("Derive a formula")
    print("The probability of ruin from a surplus u. Claims are Erlang(2) with the rate beta and arrive with the")
    print("intensity lambda, and the premium rate is c.\n")
    model = sr.CramerLundberg(sr.Erlang(2, rate=beta), intensity=lam, premium_rate=c)
    formula = model.symbolic.ruin_probability(u)
    print(formula.pretty(steps=True))
    value = formula.evaluate({u: 10, beta: 2.5, lam: 1.5, c: 1.7}, digits=50)
    print(f"\nAt u = 10, beta = 2.5, lambda = 1.5 and c = 1.7, this formula gives, to 50 digits:\n\n  {value}")


def show_slip() -> None:
    heading("Find a slip")
    claimed = r"\frac{c + \lambda u}{c(\mu - \lambda)}"
    print(f"For exponential claims with the rate mu, a draft says that the mean time to ruin is\n\n  {claimed}\n")
    model = sr.CramerLundberg(sr.Exponential(rate=mu), intensity=lam, premium_rate=c)
    mean = model.symbolic.ruin_time_moment(u, 1, conditional=True)
    verdict = sr.verify(claimed, mean, digits=10)
    print(verdict)
    print(f"\nThe repair is {verdict.repair}, and its verdict is: {sr.verify(verdict.repair, mean).status}.")


def show_value() -> None:
    heading("Get a reference value")
    print("The probability of ruin by t = 40 from u = 10. Claims are Erlang(3) with the mean 1, one is expected in a")
    print("unit of time, and the loading is 10%. Two unrelated methods give, to 50 digits:\n")
    model = sr.CramerLundberg(sr.Erlang(3, mean=1), intensity=1, loading=0.1)
    for method, proved in (("walk", True), ("inversion", False)):
        value = model.ruin_probability(10, 40, digits=50, method=method, proved=proved)
        print(f"  {value}  by {method}, with {'a proved' if value.proved else 'an estimated'} error")


def show_tables() -> int:
    """Compare every printed cell with its computed value, show the last rows, and return the number that differ."""
    print(f"\nDickson and Willmot (2005) tabulate such values. These are for t = {TIMES[-1]}, computed (printed):\n")
    print("   u" + "".join(f"Erlang({n})".rjust(21) for n in range(1, 5)))
    models = [sr.CramerLundberg(sr.Erlang(n, mean=1), intensity=1, loading=0.1) for n in range(1, 5)]
    matches = []
    for surplus, rows in PRINTED.items():
        columns = [model.ruin_probability(surplus, TIMES) for model in models]
        for printed, *computed in zip(rows, *columns, strict=True):
            cells = list(zip(computed, printed.split(), strict=True))
            matches += [f"{value:.4f}" == text for value, text in cells]
        print(f"{surplus:4}" + "".join(f"{value:.8f} ({text})".rjust(21) for value, text in cells))
    print(f"\nOver all {len(TIMES)} horizons, {sum(matches)} of {len(matches)} cells match the printed tables.")
    return len(matches) - sum(matches)


if __name__ == "__main__":
    show_formula()
    show_slip()
    show_value()
    sys.exit(1 if show_tables() else 0)
