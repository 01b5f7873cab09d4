"""`symruin formula`: a formula, for reading or for running."""

import argparse
import inspect
import io
import sys

from symruin import symbols
from symruin.cli.options import add_shared, arguments_from, flag, keywords_from, model_from
from symruin.errors import ModelError
from symruin.formula import Formula
from symruin.formula.display import as_text
from symruin.models.methods import OPTIONS, QUANTITIES, check_name, has_infinite_horizon, quantity_name

SUMMARY = "print the formula of a quantity; a name in the model is a symbol"
EXAMPLES = """\
  symruin formula ruin-probability --claims 'erlang(2, rate=beta)' --intensity lambda --premium-rate c
  symruin formula ruin-time-density --claims 'exponential(rate=mu)' --intensity lambda --premium-rate c --steps
  symruin formula ruin-time-moment -k 2 --claims 'exponential(rate=mu)' --intensity 3 --loading theta --format latex
  symruin formula ruin-probability --method residue --claims 'erlang(3, rate=beta)' --intensity lambda --premium-rate c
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
    arguments = {name: symbols.named(name) for name in wanted if name not in OPTIONS} | arguments_from(
        options, quantity
    )
    if missing := [name for name in wanted if name not in arguments]:
        raise ModelError(f"{quantity} needs {flag(missing[0])}")
    # A probability is ultimate unless -t is given, or the method is one for a finite time.
    if (
        has_infinite_horizon(quantity)
        and quantity != "deficit_components"
        and not options.t
        and options.method in ("auto", *model.symbolic.methods(quantity, t="inf"))
    ):
        del arguments["t"]
    derive = getattr(model.symbolic, quantity)
    if "method" not in inspect.signature(derive).parameters:
        del keywords["method"]
    result = derive(**arguments, **keywords)
    if isinstance(result, Formula):
        return _shown(result, options)
    if options.format == "python":
        raise ModelError(f"--format python writes one formula, and {quantity} has several: use pretty or latex")
    parts = [(f"weight of {law!r}", weight) for weight, law in result] if isinstance(result, list) else result.items()
    heading = (lambda name: "% " + " ".join(name.split())) if options.format == "latex" else str
    return "\n\n".join(f"{heading(name)}:\n{_shown(part, options)}" for name, part in parts if part is not None)


def _shown(formula: Formula, options: argparse.Namespace) -> str:
    if options.format == "python":
        if isinstance(sys.stdout, io.TextIOWrapper):  # Python reads source as UTF-8, whatever the locale
            sys.stdout.reconfigure(encoding="utf-8")
        return formula.to_python()
    if options.format == "latex":
        return formula.latex(steps=options.steps)
    drawing = formula.pretty(steps=options.steps)
    try:
        drawing.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        return as_text(formula, steps=options.steps).replace("λ", "lambda")
    return drawing
