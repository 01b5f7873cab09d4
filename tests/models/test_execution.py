"""executor=, progress= and --jobs."""

import pickle
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import symruin as sr
from symruin.numeric import products
from tests.support import run_python

MODEL = sr.SparreAndersen(sr.Erlang(2, rate=3), waits=sr.Erlang(2, rate="5/2"), premium_rate="1.1")
CALLS = [
    lambda **how: MODEL.ruin_probability([[0], [2.5]], [0, 1, 7, "inf"], digits=8, **how),
    lambda **how: MODEL.ruin_time_density([[0], [2.5]], [1, 7, 30], digits=6, method="inversion", **how),
    lambda **how: MODEL.ruin_time_transform(np.arange(300) / 10, 0.25, digits=6, **how),
]


def assert_identical(executor):
    for call in CALLS:
        # A pickle holds every stored bit, the error and the method.
        assert [pickle.dumps(v) for v in call(executor=executor).flat] == [pickle.dumps(v) for v in call().flat]
    with pytest.raises(sr.PrecisionError, match="limit on work"):
        MODEL.ruin_probability(2, [1, 1e7], method="walk", executor=executor)


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_pool_gives_the_serial_result_and_passes_errors_on(kind):
    with kind(2) as executor:
        assert_identical(executor)


def test_the_grid_is_really_spread():
    class Counting(ThreadPoolExecutor):
        count = 0

        def submit(self, *arguments):
            self.count += 1
            return super().submit(*arguments)

    with Counting(1) as executor:
        CALLS[1](executor=executor)
    assert executor.count == 3


def test_a_refused_piece_cancels_those_before_it():
    first = Future()

    class Full(Executor):
        used = False

        def submit(self, *arguments):
            if self.used:
                raise RuntimeError("the queue is full")
            self.used = True
            return first

    with pytest.raises(RuntimeError, match="queue is full"):
        CALLS[1](executor=Full())
    assert first.cancelled()


@pytest.mark.slow
def test_a_local_dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert_identical(client.get_executor())


@pytest.mark.slow
def test_jobs_on_the_command_line():
    command = ["-m", "symruin", "value", "ruin-probability", "--claims", "erlang(2, rate=3)", "--intensity", "2"]
    command += ["--loading", "0.1", "-u", "0,2", "-t", "1,5", "--proved", "--format", "csv"]
    serial, spread = run_python(*command), run_python(*command, "--jobs", "2")
    assert serial.stdout == spread.stdout
    assert (spread.stdout.count("walk,true"), spread.stderr) == (4, "")


def test_progress_goes_to_standard_error_only(capsys):
    CALLS[0]()
    assert capsys.readouterr() == ("", "")
    CALLS[0](progress=True)
    shown = capsys.readouterr()
    assert shown.out == ""
    assert "value/s" in shown.err


def test_progress_without_tqdm_still_computes(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    assert MODEL.ruin_probability(2, progress=True) == MODEL.ruin_probability(2)
    assert "symruin[progress]" in capsys.readouterr().err


def test_an_executor_must_be_one():
    with pytest.raises(sr.ModelError, match="executor"):
        MODEL.ruin_probability(2, executor=4)


def test_flint_changes_no_digit(monkeypatch):
    pytest.importorskip("flint")
    u, t = np.arange(20)[:, None], np.arange(1, 21)
    with_flint = MODEL.ruin_probability(u, t, method="walk")
    monkeypatch.setattr(products, "_flint", lambda: None)
    assert (MODEL.ruin_probability(u, t, method="walk") == with_flint).all()
