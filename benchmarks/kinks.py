"""Print the cost of claims with kinks: several models with the worst of them, and how time and memory grow with u.

Run it with no arguments for both tables, or with `worst` or `growth` for one.
"""

import sys

import sympy as sp
from lattice import megabytes, ruin, seconds

import symruin as sr

# Powers times exponentials, which get 15 digits in finite time.
ELEMENTARY = {
    "uniform": sr.Uniform(0, 2),
    "uniform, two breaks": sr.Uniform("0.37", "1.71"),
    "limited Erlang": sr.Erlang(2, rate=2).limited(3),
}
OTHERS = {
    "Pareto I": sr.ParetoI("2.5", minimum="0.6"),
    "limited gamma": sr.Gamma("0.7", rate="0.7").limited(3),
    "limited lognormal": sr.Lognormal(meanlog="-0.3", sdlog=1).limited(4),
}
HORIZON = 10  # in mean waits


def worst() -> None:
    cases = (
        ("ultimate", ELEMENTARY | OTHERS, sp.oo, 15),
        (f"{HORIZON} claims", ELEMENTARY, HORIZON, 15),
        (f"{HORIZON} claims", OTHERS, HORIZON, 8),
    )
    for horizon, laws, claims, digits in cases:
        times = {name: seconds(ruin(law, 20, claims, digits)) for name, law in laws.items()}
        each = ", ".join(f"{name} {time:.2f}" for name, time in times.items())
        print(f"u of 20 mean claims, {horizon}, {digits} digits: at worst {max(times.values()):.2f} s ({each})")


def growth() -> None:
    for name in ("limited Erlang", "Pareto I", "limited gamma"):
        law = (ELEMENTARY | OTHERS)[name]
        for horizon, claims, digits, means in (("ultimate", sp.oo, 15, 20), ("2 claims", 2, 6, 3)):
            small, large = (ruin(law, u, claims, digits) for u in (means, 10 * means))
            small()
            time, memory = (measure(large) / measure(small) for measure in (seconds, megabytes))
            print(f"{name}, {horizon}, u from {means} to {10 * means}: time x{time:.1f}, memory x{memory:.1f}")


if __name__ == "__main__":
    for table in (worst, growth):
        if table.__name__ in (sys.argv[1:] or [table.__name__]):
            table()
