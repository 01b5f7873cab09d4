"""`symruin formula`: a formula, for reading or for running."""

import argparse
import inspect
import io
import sys

from symruin.errors import ModelError
from symruin.formula import Formula
from symruin.formula.display import as_text
from symruin.formula.letters import in_words
from symruin.models.methods import check_name
from symruin.options import add_shared, arguments_from, keywords_from, model_from, require
from symruin.quantities import quantity_named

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
    quantity, model = quantity_named(options.quantity, symbolic=True), model_from(options)
    keywords, given = keywords_from(options, quantity), arguments_from(options, quantity)
    check_name(options.method)
    arguments = {a.name: a.symbol for a in quantity.arguments if not a.shapes} | given
    require(quantity, quantity.names, arguments)
    # A probability is ultimate unless -t is given, or the method is one for a finite time.
    ultimate = "t" in quantity.defaults and not options.t
    if ultimate and options.method in ("auto", *model.symbolic.methods(quantity.name, t="inf")):
        del arguments["t"]
    derive = getattr(model.symbolic, quantity.name)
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
        return in_words(as_text(formula, steps=options.steps))
    return drawing
