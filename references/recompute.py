"""Recompute the stored reference values without symruin. Exit with 1 unless each is right to its last digit."""

import argparse
import random
import sys
from decimal import Decimal
from pathlib import Path

from flint import arb, ctx, fmpq
from inversion import precision
from laws import LAWS
from model import Model, classical
from rows import Row, exact, from_jsonl, read, stored

NAMES = {**LAWS, "CramerLundberg": classical, "SparreAndersen": Model}
SPARE = 5  # Digits past the stored ones, so that the last of those can be judged.
RUNS = 7  # Each aims at half as many digits again as the one before.


def recompute(row: Row, digits: int) -> tuple[arb, bool]:
    """Return a ball with a relative radius below 10^-digits, and whether it is an enclosure.

    The radius of an estimate includes its distance from the run before, which had other nodes and fewer digits.
    """
    aim, before = digits + 3, arb("nan")
    for _ in range(RUNS):
        with ctx.workprec(precision(aim)):
            model = read(row.model, NAMES)
            value = read(row.call, {name: getattr(model, name) for name in vars(Model) if name[0] != "_"}).real
            ball = value if model.enclosed else value + arb(0, abs(value - before).upper())
            if ball.rad() < abs(value) / 10**digits:
                return ball, model.enclosed
        aim, before = aim * 3 // 2, value
    raise ArithmeticError(f"{digits} digits were not reached")


def check(row: Row) -> bool:
    """Print how many stored digits agree, to half a unit of the last, and return whether all do."""
    number = Decimal(row.value)
    digits = len(number.as_tuple().digits)
    ball, enclosed = recompute(row, digits + SPARE)
    with ctx.workprec(precision(digits)):
        gap = abs(ball - exact(row.value))
        agreeing = sum(not gap > fmpq(10) ** (number.adjusted() - k) / 2 for k in range(digits))
    verdict = (
        "ok" if agreeing == digits else f"MISMATCH: stored {row.value}, recomputed {ball.str(digits, radius=False)}"
    )
    print(f"{agreeing}/{digits} {'enclosure' if enclosed else 'estimate'} {row.group} {row.model}.{row.call} {verdict}")
    return agreeing == digits


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--group", help="only the rows of this group")
    parser.add_argument("--sample", type=int, metavar="N", help="only N rows of each group, the same in every run")
    parser.add_argument("--file", type=Path, help="the rows of this JSON Lines file, in place of the stored ones")
    options = parser.parse_args()
    try:
        rows = from_jsonl(options.file) if options.file else stored()
    except (OSError, ValueError, KeyError) as error:
        parser.error(f"cannot read the rows: {type(error).__name__}: {error}")
    groups = {row.group: [other for other in rows if other.group == row.group] for row in rows}
    if options.group is not None:
        if options.group not in groups:
            parser.error(f"the groups are {', '.join(groups)}")
        groups = {options.group: groups[options.group]}
    if options.sample is not None:
        groups = {name: random.Random(0).sample(g, max(0, min(options.sample, len(g)))) for name, g in groups.items()}
    rows = [row for group in groups.values() for row in group]
    if not rows:
        parser.error("no row is selected")
    agreeing = 0
    for row in rows:
        try:
            agreeing += check(row)
        except (ArithmeticError, AttributeError, SyntaxError, TypeError, ValueError) as error:
            print(f"{row.group} {row.model}.{row.call} NOT RECOMPUTED: {error}")
    print(f"{agreeing} of {len(rows)} rows agree")
    return int(agreeing < len(rows))


if __name__ == "__main__":
    sys.exit(main())
