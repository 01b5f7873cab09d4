"""Render methods.md from the table of methods: `python docs/methods.py`."""

from pathlib import Path

import symruin as sr
from symruin.models.method import ANY
from symruin.models.table import METHODS
from symruin.quantities import QUANTITIES

PAGE = Path(__file__).with_suffix(".md")
CLAIMS = {
    "Exponential": "exponential(rate=2)",
    "Erlang": "erlang(2, rate=3)",
    "Mixed exponential": "mixture([exponential(rate=2), exponential(rate=3)], [1/3, 2/3])",
    "Phase-type with a cycle": "phasetype([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]])",
    "Gamma": "gamma(5/2, rate=3)",
    "Lomax": "lomax(9/2, scale=3)",
}
WAITS = {"Cramér-Lundberg": "exponential(rate=2)", "Sparre Andersen, with Erlang waits": "erlang(2, rate=3)"}
INTRODUCTION = """\
# Methods

Which method gives which quantity for which law. `python docs/methods.py` renders this page from the table in
`symruin/models/table.py`.

`model.methods(name, t=...)` lists the numeric methods for a model of your own, and `model.symbolic.methods` the
derivations. `method="auto"` takes the numeric method that it expects to be cheapest, and the first formula that
applies. A listed method can still refuse a value that does not exist, such as the adjustment coefficient of a heavy
tail.

In the first two tables a method in **bold** gives a formula and its numbers, one in *italics* a formula only, and any
other numbers only. The loading is positive and u is free. A dash means that no method applies."""


def table(rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def cell(model: sr.SparreAndersen, quantity: str, t: str | None) -> str:
    numbers = model.methods(quantity, t=t) if QUANTITIES[quantity].numbers else []
    formulas = model.symbolic.methods(quantity, t=t)
    marks = {name: "*" * (name in formulas) * (1 + (name in numbers)) for name in (*numbers, *formulas)}
    return ", ".join(mark + name + mark for name, mark in marks.items()) or "-"


def by_law(waits: str) -> str:
    models = [sr.SparreAndersen(claims, waits=waits, loading="1/4") for claims in CLAIMS.values()]
    rows = [["Quantity", *CLAIMS]]
    for quantity in QUANTITIES:
        horizons = {", finite t": "2", ", ultimate": "inf"} if QUANTITIES[quantity].has_horizons else {"": None}
        rows += [[f"`{quantity}`{words}", *(cell(m, quantity, t) for m in models)] for words, t in horizons.items()]
    return table(rows)


def conditions() -> str:
    groups: dict[tuple[str, str, str], dict[str, None]] = {}
    for method in (method for method in METHODS if method.named):
        gives = "numbers" if method.derive is None else "both" if method.numbers else "a formula"
        gives = gives if method.quantity.numbers else "a formula"
        refused = [feature.without for feature in sorted(ANY - method.supports)]
        needs = "; ".join(refused + [what for _, what in method.needs] + ["u = 0"] * method.from_zero) or "nothing"
        horizon = {None: "", True: " (finite t)", False: " (ultimate)"}[method.finite]
        groups.setdefault((method.name, gives, needs), {})[f"`{method.quantity}`{horizon}"] = None
    rows = [[f"`{name}`", gives, needs, ", ".join(found)] for (name, gives, needs), found in sorted(groups.items())]
    return table([["Method", "Gives", "Needs", "Quantities"], *rows])


def render() -> str:
    laws = table([["Column", "Claims"], *([name, f"`{text}`"] for name, text in CLAIMS.items())])
    sections = {title: by_law(waits) for title, waits in WAITS.items()}
    sections |= {"The laws in the columns": laws, "What each method needs": conditions()}
    return "\n\n".join([INTRODUCTION, *(f"## {title}\n\n{text}" for title, text in sections.items())]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
