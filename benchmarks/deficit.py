"""Print Table 4 of Dickson (2008) to 15 digits, and the CPU time that its 30 cells take. The target is a second.

psi and W are computed. H and K are solved from psi = H + K and W(y) = H (1 - exp(-y/2)) + K (1 - exp(-2 y)), which
costs a few digits, so everything is computed to 20.
"""

import time

import numpy as np
import sympy as sp

import symruin as sr

TIMES, DEPTHS = [10, 20, 30, 40, 50], [1, 3, 5]


def table() -> list[list[sp.Expr]]:
    """Return psi, H, K and the three W for each time, from the surplus 20."""
    claims = sr.Mixture([sr.Exponential(rate="1/2"), sr.Exponential(rate=2)], ["1/3", "2/3"])
    model = sr.CramerLundberg(claims, intensity=1, premium_rate="1.1")
    grid = model.deficit_cdf(20, ["inf", *DEPTHS], np.array(TIMES)[:, None], digits=20)
    slow, fast = ((1 - sp.exp(-rate * DEPTHS[0])).evalf(30) for rate in (sp.Rational(1, 2), 2))
    rows = []
    for psi, *deficits in (map(sp.sympify, row) for row in grid):
        h = (psi * fast - deficits[0]) / (fast - slow)
        rows.append([psi, h, psi - h, *deficits])
    return rows


def main() -> None:
    """Time the table from a cold start, apart from imports."""
    start = time.process_time()
    rows = table()
    spent = time.process_time() - start
    print("t", "psi", "H", "K", *(f"W(y={depth})" for depth in DEPTHS), sep="\t")
    for horizon, row in zip(TIMES, rows, strict=True):
        print(horizon, *(sp.N(value, 15) for value in row), sep="\t")
    print(f"30 cells, with H and K solved from psi and W: {spent:.2f} s of CPU")


if __name__ == "__main__":
    main()
