"""The processes behind `--jobs`."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from symruin.errors import UnsupportedError

_MOST_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more there


class _Pool(ProcessPoolExecutor):
    """A pool whose workers are deaf to Ctrl-C from their first moment, before any initializer has run."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if not hasattr(signal, "pthread_sigmask"):
            return super().submit(fn, *args, **kwargs)
        # Workers start here, and inherit the mask. This process gets the signal once the mask is lifted.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return super().submit(fn, *args, **kwargs)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def workers(jobs: int) -> Iterator[Executor | None]:
    """Yield an executor, or None for one job. An error or Ctrl-C ends its processes at once."""
    if jobs == 1:
        yield None
        return
    others = set(multiprocessing.active_children())
    count = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    pool = _Pool(count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        yield pool
    except BaseException as error:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        if isinstance(error, BrokenExecutor):
            raise UnsupportedError("a process of --jobs was ended, perhaps for lack of memory: try fewer") from None
        raise
    finally:
        pool.shutdown()
