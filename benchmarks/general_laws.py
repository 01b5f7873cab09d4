"""Print the cost of ruin probabilities at 15 digits for the laws whose transforms are not rational.

Run it with no arguments for the times, or with `table` to count the evaluations of the transform in a table too.
Any other arguments, such as `gamma`, choose the laws.
"""

import sys
import time

import sympy as sp

import symruin as sr
from symruin.quantities import RUIN_PROBABILITY
from symruin.solvers.general.inversion import solve_with
from symruin.solvers.general.run import Runs

LAWS = (
    "gamma(5/2, mean=1)",
    "inversegaussian(mean=1, shape=1/2)",
    "lomax(4, scale=3)",
    "lognormal(meanlog=-1/2, sdlog=1)",
    "weibull(1/2, scale=1/2)",
)


def seconds(model: sr.CramerLundberg, t: object) -> float:
    start = time.process_time()
    model.ruin_probability(10, t)
    return time.process_time() - start


def evaluations(model: sr.CramerLundberg, places: range) -> int:
    runs = Runs(model._process)
    solve_with(runs, RUIN_PROBABILITY, [{"u": sp.S(u), "t": sp.S(t)} for t in places for u in places], 15)
    return runs.claims.evaluations


def main(arguments: list[str]) -> None:
    print(f"{'claims':36}{'psi(10)':>9}{'psi(10,10)':>12}" + "   one value  10 by 10  ratio" * ("table" in arguments))
    chosen = tuple(word for word in arguments if word != "table") or ""
    for law in (law for law in LAWS if law.startswith(chosen)):
        model = sr.CramerLundberg(law, intensity=1.5, loading=0.2)
        row = f"{law:36}{seconds(model, 'inf'):7.2f} s{seconds(model, 10):10.1f} s"
        if "table" in arguments:
            one, table = evaluations(model, range(10, 11)), evaluations(model, range(1, 11))
            row += f"{one:12}{table:10}{table / one:7.1f}"
        print(row, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
