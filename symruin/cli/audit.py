"""`symruin audit`: the equations and tables of five papers."""

import argparse

from symruin.checking import audit
from symruin.checking.papers import PAPERS
from symruin.cli.output import json_text

SUMMARY = "check the equations and tables of five papers on the time of ruin"
EXAMPLES = """\
  symruin audit garcia-2005
  symruin audit --format markdown
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's options."""
    parser.add_argument("paper", metavar="PAPER", nargs="?", help=f"one of {', '.join(PAPERS)} (default: all)")
    parser.add_argument("--format", choices=("table", "markdown", "json"), default="table")


def run(options: argparse.Namespace) -> str:
    """Return the findings. Progress goes to standard error."""
    findings = audit(options.paper, progress=True)
    if options.format == "json":
        return json_text(**findings.records())
    return findings.markdown() if options.format == "markdown" else str(findings)
