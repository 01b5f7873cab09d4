"""The options that the commands and a manuscript's marks share: a quantity, a model and the quantity's arguments."""

import argparse
import math
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, NoReturn

import sympy as sp

from symruin.errors import ModelError
from symruin.laws import LAWS
from symruin.models import CramerLundberg, RiskModel, SparreAndersen
from symruin.parsing.exact import about, exact
from symruin.parsing.grid import check_cells
from symruin.parsing.text import shorten
from symruin.quantities import QUANTITIES, Quantity

_ARGUMENTS = {argument.name: argument.words for each in QUANTITIES.values() for argument in each.arguments}
_CHOICES = {choice.name: choice.words for each in QUANTITIES.values() for choice in each.choices}


class OptionParser(argparse.ArgumentParser):
    """Raises ModelError for bad options."""

    def error(self, message: str) -> NoReturn:
        raise ModelError(f"{message} (see {self.prog} --help)")


def with_negatives(words: Sequence[str]) -> list[str]:
    """Keep argparse from taking a minus for an option: join `--loading -1/5`, and put a blank before a formula."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--?[a-z-]+", joined[-1]) and re.match(r"-([\d.(]|[a-z]{2})", word):
            joined[-1] += "=" + word
        elif joined == ["verify"] and re.match(r"-[^-]", word) and word not in ("-h", *map(flag, _ARGUMENTS)):
            joined.append(" " + word)
        else:
            joined.append(word)
    return joined


def flag(name: str) -> str:
    """Return the option for an argument."""
    return f"-{name}" if len(name) == 1 else f"--{name}"


def add_shared(parser: argparse.ArgumentParser, symbolic: bool) -> None:
    """Add the quantity, the model, the arguments and the method."""
    quantities = [name for name, quantity in QUANTITIES.items() if symbolic or quantity.numbers]
    parser.add_argument("quantity", metavar="QUANTITY", help=", ".join(name.replace("_", "-") for name in quantities))
    model = parser.add_argument_group(
        "model", "--claims, one of --intensity and --waits, and one of --premium-rate and --loading"
    )
    claims = model.add_mutually_exclusive_group(required=True)
    claims.add_argument("--claims", metavar="LAW", help=f"such as 'erlang(2, rate=3)': {', '.join(LAWS)}")
    claims.add_argument("--claims-file", metavar="FILE", help="text or .xlsx with a column of amounts, for --claims")
    model.add_argument("--claims-column", metavar="NAME", help="its title or number, where the file has several")
    model.add_argument(
        "--claims-decimal", choices=(".", ","), metavar="MARK", help=". or , where 1,250 reads both ways"
    )
    model.add_argument("--intensity", metavar="X", help="the rate of claims in the classical model")
    model.add_argument("--waits", metavar="LAW", help="the law of the time between claims")
    model.add_argument("--premium-rate", metavar="X")
    model.add_argument("--loading", metavar="X", help="0.1 is 10%%")
    model.add_argument("--volatility", metavar="X", help="of a Brownian term, with --intensity")
    model.add_argument("--first-wait", metavar="LAW", help="a law, or 'stationary', with --waits")
    note = "a symbol, a number or an expression" if symbolic else "a number, a list 0,1,2 or a range 1:10 or 0:5:0.5"
    group = parser.add_argument_group("arguments", f"each {note}")
    for name, meaning in _ARGUMENTS.items():
        if any(name in QUANTITIES[quantity].names for quantity in quantities):
            group.add_argument(flag(name), metavar="X", action="append", help=meaning)
    for name, meaning in _CHOICES.items():
        parser.add_argument(flag(name), metavar="X", help=meaning)
    parser.add_argument("--conditional", action="store_true", help="a density or a moment given ruin")
    parser.add_argument("--method", metavar="M", default="auto")


def model_from(options: argparse.Namespace) -> RiskModel:
    """Return the model that the options describe."""
    if options.claims is None:  # only the command itself opens a file of claims
        raise ModelError("--claims-file is for the command line: give --claims here")
    if (options.intensity is None) == (options.waits is None):
        raise ModelError("give exactly one of --intensity and --waits")
    premium = {"premium_rate": options.premium_rate, "loading": options.loading}
    if options.waits is None:
        if options.first_wait is not None:
            raise ModelError("--first-wait goes with --waits: give --waits 'exponential(rate=...)' for --intensity")
        return CramerLundberg(
            options.claims, intensity=options.intensity, volatility=options.volatility or 0, **premium
        )
    if options.volatility is not None:
        raise ModelError("--volatility goes with --intensity: only the classical model has a Brownian term")
    return SparreAndersen(options.claims, waits=options.waits, first_wait=options.first_wait, **premium)


def arguments_from(options: argparse.Namespace, quantity: Quantity) -> dict[str, str]:
    """Return the text of the arguments that were given, in the quantity's order. A repeated option makes a list."""
    wanted = quantity.names
    for name in _ARGUMENTS:
        if getattr(options, name, None) and name not in wanted:
            raise ModelError(f"{quantity} takes {', '.join(map(flag, wanted)) or 'no arguments'}, not {flag(name)}")
    return {name: ",".join(getattr(options, name)) for name in wanted if getattr(options, name)}


def choices_from(options: argparse.Namespace, quantity: Quantity) -> dict[str, str]:
    """Return the text of the choices that were given."""
    given = {name: value for name in _CHOICES if (value := getattr(options, name, None)) is not None}
    if others := set(given) - {choice.name for choice in quantity.choices}:
        having = (name for name, each in QUANTITIES.items() if min(others) in (choice.name for choice in each.choices))
        raise ModelError(f"{flag(min(others))} is for {' and '.join(having)}, not for {quantity}")
    return given


def keywords_from(options: argparse.Namespace, quantity: Quantity, choices: bool = True) -> dict[str, Any]:
    """Return the keywords for the model's call, with or without the choices."""
    if options.conditional:
        quantity.check_conditional("--conditional")
    keywords = {"method": options.method} | ({"conditional": True} if options.conditional else {})
    return keywords | (choices_from(options, quantity) if choices else {})


def require(quantity: Quantity, names: Iterable[str], given: Container[str]) -> None:
    """Refuse a call that leaves out some of these arguments."""
    if missing := [name for name in names if name not in given]:
        raise ModelError(f"{quantity} needs {' and '.join(map(flag, missing))}")


def lists_from(texts: Mapping[str, str]) -> dict[str, list[sp.Expr]]:
    """Return the values along each axis of a grid, whose size is checked before any is listed."""
    axes = {name: _spans(text, name) for name, text in texts.items()}
    check_cells(math.prod(sum(count for _, _, count in spans) for spans in axes.values()))
    return {name: [a + k * step for a, step, count in spans for k in range(count)] for name, spans in axes.items()}


def _spans(text: str, name: str) -> list[tuple[sp.Expr, sp.Expr, int]]:
    """Return (start, step, count) for each item of a list such as 0,1:5,10:50:10."""
    spans = []
    for item in re.split(r",(?![^()]*\))", text):
        ends = [exact(part, name, infinite=":" not in item) for part in item.split(":")]
        if len(ends) == 1:
            spans.append((ends[0], sp.S.Zero, 1))
            continue
        start, stop, step = (*ends, sp.S.One)[:3]
        with about(name):
            if len(ends) > 3 or not all(end.is_number and end.is_real for end in ends):
                raise ModelError(f"a range is start:stop or start:stop:step, in numbers, not {shorten(item)}")
            if step == 0 or (stop - start) / step < 0:
                raise ModelError(f"the range {shorten(item)} never reaches its end: check its step")
            check_cells(count := int((stop - start) / step) + 1)
        spans.append((start, step, count))
    return spans
