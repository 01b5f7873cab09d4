"""Run the pieces of a grid, here or on an executor, and show how far they have got."""

import importlib
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from symruin.quantities import Cell

_MOST_PIECES = 64


def in_pieces(groups: Sequence[list[Cell]], least: int) -> list[list[Cell]]:
    """Return the cells in pieces of at least `least`, keeping each group together unless it is large.

    The pieces depend on the cells alone. That is why a run on an executor equals a serial one to the last bit.
    """
    size = max(least, sum(map(len, groups)) // _MOST_PIECES)
    longest = max(size, 256)
    pieces: list[list[Cell]] = []
    for group in groups:
        for start in range(0, len(group), longest):
            if not pieces or len(pieces[-1]) >= size:
                pieces.append([])
            pieces[-1] += group[start : start + longest]
    return pieces


@contextmanager
def _bar(total: int, shown: bool) -> Iterator[Callable[[int], Any]]:
    try:
        tqdm = importlib.import_module("tqdm").tqdm if shown else None
    except ImportError:
        print("symruin: a progress bar needs tqdm: pip install 'symruin[progress]'", file=sys.stderr)
        tqdm = None
    if tqdm is None:
        yield lambda count: None
        return
    with tqdm(total=total, unit="value", file=sys.stderr, leave=False) as bar:
        yield bar.update


def run(
    task: Callable[[list[Cell]], list[Any]], pieces: list[list[Cell]], executor: Executor | None, progress: bool
) -> list[Any]:
    """Return the results of all the pieces in order. The first error reaches the caller, and cancels the rest."""
    futures: list[Future[list[Any]]] = []
    results: list[Any] = []
    try:
        if executor is not None:
            futures.extend(executor.submit(task, piece) for piece in pieces)
        with _bar(sum(map(len, pieces)), progress) as advance:
            for place, piece in enumerate(pieces):
                results += futures[place].result() if futures else task(piece)
                advance(len(piece))
    finally:
        for future in futures:
            future.cancel()
    return results
