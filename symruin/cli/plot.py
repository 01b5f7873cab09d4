"""`symruin plot`: a picture in a file."""

import argparse
import io
from pathlib import Path
from typing import Any

from symruin import plot
from symruin.errors import ModelError
from symruin.options import add_shared, arguments_from, choices_from, keywords_from, lists_from, model_from, require
from symruin.parsing.text import shorten
from symruin.quantities import Shape, quantity_named

SUMMARY = "draw a quantity along its longest argument, with a curve for each value of the others and of --loading"
EXAMPLES = """\
  symruin plot ruin-probability --claims 'erlang(2, rate=2)' --intensity 1 --loading 0.1 -u 0:20 -t 10,inf -o ruin.png
  symruin plot ruin-time-density --claims 'exponential(rate=2)' --intensity 3 --loading 0.1,0.5 -u 5 -t 0:40 -o w.svg
  symruin plot joint-density --claims 'erlang(2, rate=2)' --intensity 1 --loading 0.1 -u 5 -y 0:3:0.2 -t 0:40 -o w.pdf
  symruin plot lundberg-roots --claims 'erlang(5, rate=5)' --waits 'erlang(3, rate=3)' --loading 0.1 -o roots.png
  symruin plot ruin-probability --claims 'erlang(2, rate=2)' --intensity 1 --loading 0.1 -u 0:20 --errors -o errors.png
"""
_FORMATS = ("png", "svg", "pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's options."""
    add_shared(parser, symbolic=False)
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="ends in .png, .svg or .pdf")
    parser.add_argument("--along", metavar="NAME", help="the argument on the horizontal axis (default: the longest)")
    parser.add_argument("--log", action="store_true", help="a logarithmic scale for the values")
    parser.add_argument("--errors", action="store_true", help="the error of each approximation to ruin-probability")


def run(options: argparse.Namespace) -> str:
    """Write the picture, and return the file's name."""
    path = Path(options.output)
    if (kind := path.suffix[1:].lower()) not in _FORMATS:
        raise ModelError(f"-o must end in .png, .svg or .pdf, not {shorten(options.output)}")
    figure, picture = plot.matplotlib_part("figure").Figure(layout="constrained"), io.BytesIO()
    _draw(options, figure.subplots())
    figure.savefig(picture, format=kind, dpi=150)
    try:
        path.write_bytes(picture.getvalue())
    except OSError as error:
        raise ModelError(f"cannot write {shorten(options.output)}: {error.strerror}") from None
    return str(path)


def _draw(options: argparse.Namespace, ax: Any) -> None:
    quantity = quantity_named(options.quantity, symbolic=False)
    keywords, texts = keywords_from(options, quantity, choices=False) | {"ax": ax}, arguments_from(options, quantity)
    require(quantity, quantity.names, {*texts, *quantity.defaults})
    fixed = quantity.fixed(texts | choices_from(options, quantity))
    arguments: dict[str, Any] = fixed | {n: lists_from({n: v})[n] for n, v in texts.items() if n not in fixed}
    loadings = [None] if options.loading is None else lists_from({"loading": options.loading})["loading"]
    model = model_from(argparse.Namespace(**vars(options) | {"loading": loadings[0]}))
    several = loadings if len(loadings) > 1 else None

    def refuse(picture: str, **given: Any) -> None:
        for name, value in given.items():
            if value:
                raise ModelError(f"{picture} takes {'one --loading' if name == 'loadings' else f'no --{name}'}")

    if options.errors:
        if not quantity.approximated:
            raise ModelError(f"--errors is for ruin_probability, not for {quantity}")
        refuse("--errors", loadings=several, along=options.along not in (None, "u"), cause=options.cause)
        plot.approximation_errors(model, **arguments, **keywords)
    elif quantity.shape is Shape.ROOTS:
        refuse(quantity.name, loadings=several, along=options.along, log=options.log)
        plot.lundberg_roots(model, **arguments, **keywords)
    elif quantity.density and min(len(arguments.get(name, ())) for name in "yt") > 1 and not options.along:
        refuse("a contour plot", loadings=several)
        plot.joint_density(model, **arguments, log=options.log, **keywords)
    else:
        plot.curves(model, quantity.name, arguments, along=options.along, loadings=several, log=options.log, **keywords)
