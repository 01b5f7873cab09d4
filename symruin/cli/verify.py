"""`symruin verify`: a formula, typed as text, against a model."""

import argparse

from symruin.checking.options import add_verify_options, against_model, terms_from
from symruin.checking.verification import weakest
from symruin.cli.output import EXIT_STATUS

SUMMARY = "check a formula against the model's own; a name in the model is a symbol"
EXAMPLES = """\
  symruin verify 'exp(-u*theta/(1+theta))/(1+theta)' ruin-probability --claims 'exponential(mean=1)' --intensity 2 \
--loading theta
  symruin verify '(c+lambda*u)/(c*(c*mu-lambda))' ruin-time-moment -k 1 --conditional --claims 'exponential(rate=mu)' \
--intensity lambda --premium-rate c
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's options."""
    parser.add_argument("claimed", metavar="CLAIMED", help="the formula; a probability is ultimate unless it has t")
    add_verify_options(parser)


def run(options: argparse.Namespace) -> tuple[str, int]:
    """Return the verdict, and the status 1 for a refutation or 3 if it is undecided."""
    verdict = weakest(against_model(options.claimed, options, terms_from(options)))
    return str(verdict), EXIT_STATUS[verdict.status]
