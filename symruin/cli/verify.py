"""`symruin verify`: a formula, typed as text, against a model."""

import argparse
import inspect
from typing import Any

import sympy as sp

from symruin import symbols
from symruin.algebra.names import name_of
from symruin.checking import verify
from symruin.checking.sides import ModelSide, is_costly, read_formula
from symruin.cli.options import add_shared, arguments_from, keywords_from, model_from, require
from symruin.errors import ModelError, UnsupportedError
from symruin.formula import Formula
from symruin.models import RiskModel
from symruin.models.methods import check_name
from symruin.parsing.exact import about, exact
from symruin.parsing.text import shorten
from symruin.quantities import Quantity, Shape, quantity_named
from symruin.theory.ultimate.summary import STATISTICS

SUMMARY = "check a formula against the model's own; a name in the model is a symbol"
EXAMPLES = """\
  symruin verify 'exp(-u*theta/(1+theta))/(1+theta)' ruin-probability --claims 'exponential(mean=1)' --intensity 2 \
--loading theta
  symruin verify '(c+lambda*u)/(c*(c*mu-lambda))' ruin-time-moment -k 1 --conditional --claims 'exponential(rate=mu)' \
--intensity lambda --premium-rate c
"""
_STATUS = {"proved": 0, "agrees": 0, "refuted": 1, "undecided": 3}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's options."""
    parser.add_argument("claimed", metavar="CLAIMED", help="the formula; a probability is ultimate unless it has t")
    add_shared(parser, symbolic=True)
    parser.add_argument("--statistic", choices=STATISTICS, help="the part of ruin-time-summary that is claimed")
    parser.add_argument("--range", metavar="X=LOW:HIGH", action="append", default=[], help="keep a symbol in a range")
    parser.add_argument("--digits", metavar="N", default="30", help="digits that must agree (default: 30)")


def run(options: argparse.Namespace) -> tuple[str, int]:
    """Return the verdict, and the status 1 for a refutation or 3 if it is undecided."""
    quantity, model = quantity_named(options.quantity, symbolic=True), model_from(options)
    with about("CLAIMED"):
        claimed = read_formula(options.claimed)
    check_name(options.method)
    if (quantity.shape is Shape.SUMMARY) != bool(options.statistic):
        raise ModelError("--statistic goes with ruin-time-summary, and ruin-time-summary needs it")
    reference = _reference(options, model, quantity, claimed)
    claimed = _at_arguments(claimed, arguments_from(options, quantity), model)
    verdict = verify(claimed, reference, ranges=dict(map(_range, options.range)), digits=options.digits)
    return str(verdict), _STATUS[verdict.status]


def _at_arguments(claimed: Formula, given: dict[str, Any], model: RiskModel) -> Formula:
    """Put the numbers that options such as -u 3 give into the claim, as they are in the reference."""
    names = set(map(name_of, claimed.free_symbols)) - set(map(name_of, model.free_symbols))
    with about("CLAIMED"):
        values = {name: exact(value, name) for name, value in given.items() if name in names}
        numbers = {name: value for name, value in values.items() if value.is_number}
        return claimed.subs(numbers) if numbers else claimed


def _range(text: str) -> tuple[str, tuple[str | None, str | None]]:
    name, _, ends = text.partition("=")
    if ends.count(":") != 1:
        raise ModelError(f"--range is written as theta=0:1, not {shorten(text)}")
    low, high = (end.strip() or None for end in ends.split(":"))
    return name.strip(), (low, high)


def _reference(options: argparse.Namespace, model: RiskModel, quantity: Quantity, claimed: Formula) -> Any:
    """Return the model's closed form, which allows a proof. In place of a series or an integral, use its numbers."""
    keywords, given = keywords_from(options, quantity), arguments_from(options, quantity)
    require(quantity, [argument.name for argument in quantity.arguments if argument.shapes], given)
    arguments = {n: exact(given[n], n, infinite=True) if n in given else symbols.named(n) for n in quantity.names}
    has_time = "t" in given or "t" in map(name_of, claimed.free_symbols)
    if "t" in quantity.defaults and not has_time:
        arguments["t"] = sp.oo
    formula = None
    is_asked = options.method != "auto" or not quantity.numbers
    if is_asked or arguments.get("t", sp.oo) == sp.oo or not model.methods(quantity.name, t=1):
        formula = _formula(model, quantity, arguments, keywords, options.statistic)
    elif "bessel" in model.symbolic.methods(quantity.name):
        formula = _formula(model, quantity, arguments, keywords | {"method": "bessel"}, None)
    if formula is not None and (is_asked or not is_costly(formula)):
        return formula
    return ModelSide(model, quantity.name, arguments, part=options.statistic, **keywords)


def _formula(
    model: RiskModel, quantity: Quantity, arguments: dict[str, Any], keywords: dict[str, Any], part: str | None
) -> Formula | None:
    """Return the quantity's formula, or None if only numbers are to be had."""
    call = getattr(model.symbolic, quantity.name)
    accepted = inspect.signature(call).parameters
    try:
        result = call(**arguments, **{name: value for name, value in keywords.items() if name in accepted})
    except UnsupportedError:
        if not quantity.numbers:
            raise
        return None
    result = getattr(result, part) if part else result
    if not isinstance(result, Formula) or isinstance(result.expr, sp.Equality):
        raise UnsupportedError(f"{quantity} is not one expression, so a formula cannot be compared with it")
    return result
