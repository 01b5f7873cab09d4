"""Derive two ruin formulas step by step, evaluate them, and rebuild the tables of Dickson and Willmot (2005)."""

import sys

import symruin as sr
from symruin.symbols import beta, c, lam, t, u

TIMES = [2, 4, 6, 8, 10, 20, 40]
# Tables 1 (u = 1) and 2 (u = 10) as printed: a row for each time, a column for each Erlang shape from 1 to 4.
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


def show_formula() -> None:
    model = sr.CramerLundberg(sr.Erlang(3, rate=beta), intensity=lam, premium_rate=c)
    formula = model.symbolic.ruin_probability(u)
    print("The probability of ultimate ruin for Erlang(3) claims, with every parameter a symbol\n")
    print(formula.pretty(steps=True))
    values = {u: 10, beta: 3, lam: 1, c: 1.1}
    print(f"\nAt {values}, to 50 digits:\n{formula.evaluate(values, digits=50)}")


def show_derivation() -> None:
    model = sr.CramerLundberg(sr.Erlang(2, rate=beta), intensity=lam, premium_rate=c)
    formula = model.symbolic.ruin_probability(u, t, method="residue")
    print("\nThe probability of ruin by time t for Erlang(2) claims, by the residues of Garcia (2005)\n")
    print(formula.pretty(steps=True))
    values = {beta: 2.5, lam: 1.5, c: 1.7}
    print(f"\nAt {values}, psi(0.7, 1.3) to 30 digits:")
    print(f"by this series         {formula.evaluate(values | {u: 0.7, t: 1.3}, digits=30)}")
    print(f"by numerical inversion {model.subs(values).ruin_probability(0.7, 1.3, digits=30, method='inversion')}")


def show_tables() -> int:
    """Print each computed cell beside the printed one, and return the number that differ."""
    models = [sr.CramerLundberg(sr.Erlang(n, mean=1), intensity=1, loading=0.1) for n in range(1, 5)]
    matches = []
    for number, (surplus, rows) in enumerate(PRINTED.items(), 1):
        print(f"\nDickson and Willmot (2005), Table {number}: psi({surplus}, t), computed (printed)")
        print("   t" + "".join(f"Erlang({n})".rjust(24) for n in range(1, 5)))
        columns = [model.ruin_probability(surplus, TIMES) for model in models]
        for time, printed, *computed in zip(TIMES, rows, *columns, strict=True):
            cells = list(zip(computed, printed.split(), strict=True))
            matches += [f"{value:.4f}" == text for value, text in cells]
            print(f"{time:4}" + "".join(f"{value:.10f} ({text})".rjust(24) for value, text in cells))
    print(f"\n{sum(matches)} of {len(matches)} cells match the printed tables.")
    return len(matches) - sum(matches)


if __name__ == "__main__":
    show_formula()
    show_derivation()
    sys.exit(1 if show_tables() else 0)
