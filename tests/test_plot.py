"""What each picture draws, read back from its Axes and compared with closed forms."""

import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.integrate import quad
from scipy.special import ive

import symruin as sr
from symruin import plot
from tests.support import run_python

MODEL = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=2)


@pytest.fixture
def ax():
    return Figure().subplots()


def density(u, t, c=2.0, lam=3.0, mu=2.0):
    """The density of the time of ruin for exponential claims, as two Bessel functions."""
    z = 2 * np.sqrt(lam * mu * t * (c * t + u))
    return lam * np.exp(z - mu * u - (lam + c * mu) * t) * (ive(0, z) - c * t / (c * t + u) * ive(2, z))


def legend(ax):
    assert ax.get_xlabel() and ax.get_ylabel()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_ruin_by_capital(ax):
    assert plot.ruin_by_capital(MODEL, [4, 0.5, 2], [1.5, "inf"], log=True, ax=ax) is ax
    assert (legend(ax), ax.get_yscale()) == (["$t$ = 1.5", "$t$ = ∞"], "log")
    u, finite = ax.lines[0].get_data()
    assert list(u) == [0.5, 2, 4]
    assert finite == pytest.approx([quad(lambda t, v=v: density(v, t), 0, 1.5)[0] for v in u], rel=1e-5)
    assert ax.lines[1].get_ydata() == pytest.approx(0.75 * np.exp(-u / 2), rel=1e-5)


def test_ruin_by_time_leaves_a_gap_at_zero_on_a_log_scale(ax):
    plot.ruin_by_time(MODEL, [0.5, 2], [0, 3], log=True, label="mine", ax=ax)
    assert legend(ax) == ["mine, $u$ = 0.5", "mine, $u$ = 2"]
    start, end = ax.lines[1].get_ydata()
    assert np.isnan(start) and end == pytest.approx(quad(lambda t: density(2, t), 0, 3)[0], rel=1e-5)


@pytest.mark.parametrize("conditional", [False, True])
def test_a_density_for_each_loading(conditional, ax):
    t = np.array([0.5, 1, 4])
    plot.ruin_time_densities(MODEL, 1.5, t, loadings=[0.2, 0.5], conditional=conditional, ax=ax)
    assert legend(ax) == [r"$\theta$ = 0.2, $u$ = 1.5", r"$\theta$ = 0.5, $u$ = 1.5"]
    assert ("given ruin" in ax.get_ylabel()) == conditional
    for line, theta in zip(ax.lines, (0.2, 0.5), strict=True):
        ruin = np.exp(-3 * theta / (1 + theta)) / (1 + theta) if conditional else 1
        assert line.get_ydata() == pytest.approx(density(1.5, t, c=1.5 * (1 + theta)) / ruin, rel=1e-5)


@pytest.mark.parametrize("log", [False, True])
def test_the_contours_have_time_across_and_the_deficit_up(log, ax):
    y, t = np.linspace(0, 1, 21), np.linspace(0.5, 3, 26)
    plot.joint_density(MODEL, 1.5, y, t, log=log, ax=ax)
    assert (ax.get_xlim(), ax.get_ylim()) == ((0.5, 3), (0, 1))
    (filled,) = ax.collections
    assert ("log" in filled.colorbar.ax.get_ylabel()) == log
    across, up = filled.get_paths()[4].vertices.T
    heights = density(1.5, across) * 2 * np.exp(-2 * up)
    heights = np.log10(heights) if log else heights
    assert (heights.min(), heights.max()) == pytest.approx(tuple(filled.levels[4:6]), rel=0.01)


def test_the_roots_solve_lundbergs_equation(ax):
    model = sr.SparreAndersen(sr.Erlang(3, rate=2), waits=sr.Erlang(2, rate=3), premium_rate=2.5)
    plot.lundberg_roots(model, 0.4, ax=ax)
    left, right = (line.get_xdata() + 1j * line.get_ydata() for line in ax.lines[:2])
    assert [words.split()[0] for words in legend(ax)] == ["left", "right"]
    assert (list(np.sign(left.real)), list(np.sign(right.real))) == ([-1] * 3, [1] * 2)
    s = np.concatenate([left, right])
    assert (3 / (3.4 - 2.5 * s)) ** 2 * (2 / (2 + s)) ** 3 == pytest.approx(np.ones(5), rel=1e-4)


def test_the_error_of_each_approximation_that_applies(ax):
    plot.approximation_errors(MODEL, [0.5, 3], ax=ax)
    errors = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert errors["lundberg"] == pytest.approx([1 / 3, 1 / 3])  # psi is 3/4 of the bound
    assert errors["de_vylder"] == pytest.approx([0, 0], abs=1e-7)
    assert "diffusion" in legend(ax) and not {"heavy_tail", "segerdahl"} & set(legend(ax))


def test_an_approximation_that_needs_a_surplus_leaves_a_gap_at_zero(ax):
    plot.approximation_errors(MODEL, [0, 3], 5, ax=ax)
    gaps = {line.get_label(): list(np.isnan(line.get_ydata())) for line in ax.lines}
    assert (gaps["segerdahl"], gaps["diffusion"]) == ([True, False], [False, False])


def test_an_approximation_that_is_named_must_apply(ax):
    with pytest.raises(sr.UnsupportedError, match="heavy"):
        plot.approximation_errors(MODEL, [1, 2], names="heavy_tail", ax=ax)


def test_curves_run_along_the_longest_argument_and_close_values_have_distinct_labels(ax):
    plot.curves(MODEL, "deficit-cdf", {"u": [2, "2.0000001"], "y": [0.5, 1, 2]}, ax=ax)
    assert legend(ax) == ["$u$ = 2, $t$ = ∞", "$u$ = 2.0000001, $t$ = ∞"]
    y, heights = ax.lines[0].get_data()
    assert heights == pytest.approx(0.75 * np.exp(-1) * (1 - np.exp(-2 * y)), rel=1e-5)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda ax: plot.ruin_by_capital(MODEL, 3, ax=ax), "u runs along an axis"),
        (lambda ax: plot.ruin_by_capital(MODEL, [], ax=ax), "u must be"),
        (lambda ax: plot.ruin_by_capital(MODEL, [[1, 2], [3, 4]], ax=ax), "u must be"),
        (lambda ax: plot.ruin_by_capital(MODEL, [-1, 2], ax=ax), r"\bu\b"),
        (lambda ax: plot.ruin_by_capital("model", [1, 2], ax=ax), "model must be"),
        (lambda ax: plot.ruin_by_capital(MODEL, [1, 2], ax=[ax]), "ax must be"),
        (lambda ax: plot.ruin_by_capital(MODEL, [1, 2], 0, log=True, ax=ax), "log scale"),
        (lambda ax: plot.ruin_by_capital(MODEL, [1, 2], range(50), ax=ax), "50 curves"),
        (lambda ax: plot.ruin_by_time(MODEL, 1, [1, "inf"], ax=ax), "finite"),
        (lambda ax: plot.approximation_errors(MODEL, [1, 2], 0, ax=ax), "relative error"),
        (lambda ax: plot.joint_density(MODEL, [1, 2], [1, 2], [1, 2], ax=ax), "one value of u"),
        (lambda ax: plot.curves(MODEL, "ruin_time_summary", {"u": [1, 2]}, ax=ax), "not a curve"),
        (lambda ax: plot.curves(MODEL, "ruin_time_density", {"u": [1, 2]}, ax=ax), "needs u, t"),
        (lambda ax: plot.curves(MODEL, "ruin_probability", {"u": [1, 2]}, along="y", ax=ax), "along"),
        (lambda ax: plot.curves(MODEL, "ruin_time_transform", {"u": [1, 2], "delta": "1 + I"}, ax=ax), "complex"),
        (lambda ax: plot.curves(MODEL, "ruin_time_moment", {"u": [1, 2], "k": 1}, loadings=0, ax=ax), "infinite"),
    ],
)
def test_bad_input_is_named_and_draws_nothing(draw, message, ax):
    with pytest.raises(sr.ModelError, match=message):
        draw(ax)
    assert not ax.has_data()


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(sr.UnsupportedError, match=r"symruin\[plot\]"):
        plot.ruin_by_capital(MODEL, [1, 2])


@pytest.mark.slow
def test_matplotlib_loads_at_the_first_picture_which_gets_its_own_figure(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    script = (
        "import sys, symruin as sr; draw = sr.plot.ruin_by_capital; assert 'matplotlib' not in sys.modules;"
        f"model = sr.parse_model({repr(MODEL)!r}); assert draw(model, [1, 2]).figure is not draw(model, [1, 2]).figure"
    )
    done = run_python("-c", script)
    assert done.returncode == 0, done.stderr


def test_a_density_with_jumps_is_drawn_from_the_right(ax):
    model = sr.CramerLundberg(sr.Constant(2), intensity="1/2", premium_rate=4)
    (line,) = plot.curves(model, "ruin_time_density", {"u": 1, "t": [0, 0.125, 0.25]}, ax=ax).lines
    assert list(line.get_ydata()) == pytest.approx([0.5, 0.5 * np.exp(-1 / 16), 0], abs=1e-6)


def test_the_legend_names_a_delay_that_is_a_law(ax):
    model = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=2)
    plot.curves(model, "parisian_ruin_probability", {"u": [0, 1, 2], "delay": sr.Exponential(rate=3)}, ax=ax)
    assert legend(ax) == ["delay Exponential(rate=3)"]


def test_the_legend_has_the_letter_of_an_argument_whose_name_is_a_word(ax):
    plot.curves(MODEL, "reach_probability", {"u": [0, 1, 2], "level": [3, 5]}, ax=ax)
    assert legend(ax) == [r"$b$ = 3, $\delta$ = 0", r"$b$ = 5, $\delta$ = 0"]
