"""`symruin formula`: a formula, for reading or for running."""

import argparse

from symruin import symbols
from symruin.cli.options import add_shared, arguments_from, keywords_from, model_from
from symruin.errors import ModelError
from symruin.formula import Formula
from symruin.models.methods import QUANTITIES, check_name, has_infinite_horizon, quantity_name

SUMMARY = "print the formula of a quantity; a name in the model is a symbol"
EXAMPLES = """\
  symruin formula ruin-probability --claims 'erlang(2, rate=beta)' --intensity lambda --premium-rate c
  symruin formula ruin-time-density --claims 'exponential(rate=mu)' --intensity lambda --premium-rate c --steps
  symruin formula ruin-time-moment -k 2 --claims 'exponential(rate=mu)' --intensity 3 --loading theta --format latex
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's options."""
    add_shared(parser, symbolic=True)
    parser.add_argument("--steps", action="store_true", help="show the derivation too")
    parser.add_argument("--format", choices=("pretty", "latex", "python"), default="pretty")


def run(options: argparse.Namespace) -> str:
    """Return the formula's text."""
    quantity, model = quantity_name(options.quantity, symbolic=True), model_from(options)
    wanted, keywords = QUANTITIES[quantity][0], keywords_from(options, quantity)
    check_name(options.method)
    arguments = {name: symbols.named(name) for name in wanted if name != "k"} | arguments_from(options, quantity)
    if "k" in wanted and "k" not in arguments:
        raise ModelError(f"{quantity} needs -k")
    # A probability is ultimate unless -t is given, or the method is one for a finite time.
    if (
        has_infinite_horizon(quantity)
        and not options.t
        and options.method in ("auto", *model.symbolic.methods(quantity, t="inf"))
    ):
        del arguments["t"]
    if quantity == "lundberg_equation":
        del keywords["method"]
    result = getattr(model.symbolic, quantity)(**arguments, **keywords)
    if isinstance(result, Formula):
        return _shown(result, options)
    if options.format == "python":
        raise ModelError(f"--format python writes one formula, and {quantity} has several: use pretty or latex")
    mark = "% " if options.format == "latex" else ""
    return "\n\n".join(f"{mark}{name}:\n{_shown(part, options)}" for name, part in result.items() if part is not None)


def _shown(formula: Formula, options: argparse.Namespace) -> str:
    if options.format == "python":
        return formula.to_python()
    return (formula.latex if options.format == "latex" else formula.pretty)(steps=options.steps)
