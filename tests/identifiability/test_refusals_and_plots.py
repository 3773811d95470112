"""Impossible requests, and what the plots draw."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose

import unmask
from unmask import InputError, Outlier, Process, best_projection, detectability, masking_report, mdb
from unmask.identifiability import detectable_ellipsoid, inverse_covariances, plot_mdb, plot_power_function
from unmask.reports.style import new_figure

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning", "error::RuntimeWarning")

ONE, TWO = Process([0.7]), Process([[[0.6, 0.2], [0.2, 0.4]]])
VALUES = ONE.simulate(60, 0, Outlier(30, size=8))
GAPPED = np.where(np.arange(60)[:, None] == 5, np.nan, VALUES)


def result():
    return unmask.detect(VALUES, ONE)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: mdb(ONE, power=0.05), "must be above alpha"),
        (lambda: mdb(ONE, power=1), "power must be"),
        (lambda: mdb(ONE, n=0), "n must be"),
        (lambda: mdb(ONE, scope="global"), "Unknown scope"),
        (lambda: mdb(ONE, types=[]), "types is empty"),
        (lambda: mdb(ONE, types=["VO"]), "Unknown outlier type"),
        (lambda: mdb(ONE, types=["SLS"]), "needs a period"),
        (lambda: mdb(ONE, gaps=[200]), "position in gaps"),
        (lambda: mdb(ONE, gaps=[True, False]), "must have shape"),
        (lambda: mdb(ONE, 3, gaps=[0, 1, 2]), "too short"),
        (lambda: mdb(TWO, direction=[0, 0]), "all zeros"),
        (lambda: mdb(unmask.VAR(1)), "no parameters yet"),
        (lambda: mdb(VALUES), r"pass unmask.detect\(data\)"),
        (lambda: mdb(unmask.INGARCH([], []).with_parameters(intercept=2), estimated=True), "Only linear"),
        (lambda: masking_report(result()).save("table.csv", digits=1), "apply to .csv"),
        (lambda: masking_report(result()).plot_sizes(levels=2), "Each of levels"),
        (lambda: mdb(result(), n=500), "brings its own n"),
        (lambda: detectability(TWO, Outlier(5, size=3)), "size of length 2"),
        (lambda: detectability(ONE, Outlier(5)), "has none"),
        (lambda: detectability(ONE, Outlier(200, size=3)), "not in the series"),
        (lambda: detectability(ONE, []), "pattern is empty"),
        (lambda: detectability(ONE, [Outlier(5, size=3)] * 2), "listed twice"),
        (lambda: detectability(ONE, [Outlier(5, "TC", 3), Outlier(5, "IO", 3)]), "singular: the IO at 5"),
        (lambda: detectability(ONE, [Outlier(199, size=3), Outlier(199, "LS", 3)]), "singular"),
        (lambda: detectability(ONE, Outlier(5, size=3), gaps=[5]), "leaves no trace"),
        (lambda: detectability(Process(diff=1), Outlier(0, "LS", 3)), "leaves no trace"),
        (lambda: detectability(ONE, Outlier(5, size=1e200)), "too large"),
        (lambda: detectable_ellipsoid(ONE, [Outlier(5), Outlier(6)], weights=[1, 2, 3]), "weights must be"),
        (lambda: detectable_ellipsoid(TWO, Outlier(5)).boundary([0, 0]), "variables must be two"),
        (lambda: best_projection(TWO, [1, 2, 3]), "size needs 2"),
        (lambda: best_projection(Process([np.eye(2)]), [1, 2]), "not stationary"),
        (lambda: best_projection(ONE, 3).sweep(), "no other direction"),
        (lambda: inverse_covariances(Process(ma=[1 - 1e-8])), "nearly non-invertible"),
        (lambda: unmask.separability(ONE, Outlier(5), Outlier(6), confidence=0.4), "confidence must be"),
        (lambda: masking_report(VALUES, ONE, [(59, 60)]), "not in the series"),
        (lambda: masking_report(VALUES, ONE, [(4, 4)]), "distinct times"),
        (lambda: masking_report(GAPPED, ONE, [(4, 5)]), "falls on a gap"),
        (lambda: masking_report(VALUES, ONE, levels=[5]), "Each of levels"),
        (lambda: masking_report(VALUES, ONE).plot(99), "row must be"),
        (lambda: masking_report(VALUES, ONE).replace(level=0.1), "Unknown setting"),
        (lambda: masking_report(result(), ONE), "brings its own model"),
    ],
)
def test_an_impossible_request_names_its_cause(ask, cause):
    with pytest.raises(InputError, match=cause):
        ask()


def line(figure, label):
    (found,) = (line for axes in figure.axes for line in axes.lines if line.get_label() == label)
    return found.get_xydata()


def test_a_verdict_marks_masked_and_swamped_times():
    verdict = detectability(Process([0.8]), [Outlier(time, size=5) for time in (100, 101, 102)])
    figure = verdict.plot()
    assert line(figure, "masked")[:, 0].tolist() == [101]
    assert line(figure, "swamped")[:, 0].tolist() == [99, 103]
    assert np.interp(1, *line(figure, "alarm in a search").T) == pytest.approx(verdict.series_power, abs=1e-3)


def test_figure_1():
    power, size = line(plot_power_function(), "alpha 0.05").T
    assert np.interp(0.9, power, size) == pytest.approx(np.sqrt(10.5074), abs=1e-3)


def test_figure_2():
    gas = unmask.datasets.gas_furnace()
    outline = line(masking_report(gas, unmask.VAR(6)).plot_sizes(), "accepted at level 0.001")
    statistics = (outline @ [[194.94, 2.71], [2.71, 68.67]] * outline).sum(axis=1)
    assert_allclose(statistics, -2 * np.log(0.001), rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("process", [ONE, TWO])
def test_every_plot_draws_on_given_axes(process):
    size = [8] * process.width
    data = pd.DataFrame(
        process.simulate(60, 0, Outlier(30, size=size)), pd.period_range("2001", periods=60, freq="Q")
    )
    found = unmask.detect(data, process)
    report, verdict = masking_report(found), detectability(found)
    plots = [
        report.plot,
        report.plot_sizes,
        lambda ax: report.plot(0, ax),
        verdict.plot_power,
        lambda ax: verdict.plot_profile(ax, whole=True),
        lambda ax: plot_mdb(mdb(found), ax=ax),
        lambda ax: detectable_ellipsoid(found, verdict.pattern).plot(ax, size=size),
        unmask.separability(process, Outlier(30, size=size), Outlier(31)).plot,
        *([best_projection(found, size).plot] if process.width > 1 else []),
    ]
    figure, axes = new_figure(3, 3, size=(14, 10))
    for plot, ax in zip(plots, axes.flat, strict=False):
        assert plot(ax=ax) is figure
        assert ax.lines
    assert figure.to_png(40).startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("index", "label"),
    [
        (pd.RangeIndex(1871, 1931), "1900"),
        (pd.period_range("2001Q3", periods=60, freq="Q"), "2010"),
        (pd.date_range("2001-05-01", periods=60, freq="MS"), "2004"),
    ],
)
def test_ticks_fall_on_round_times(index, label):
    ax = masking_report(pd.Series(VALUES[:, 0], index), ONE).plot().axes[0]
    assert label in [tick.get_text() for tick in ax.get_xticklabels()]


@pytest.mark.parametrize("paper", ["white", "black"])
def test_a_plot_stands_out_from_the_background_of_its_axes(paper):
    ax = new_figure()[1][0, 0]
    ax.set_facecolor(paper)
    detectability(Process([0.8]), [Outlier(time, size=5) for time in (100, 101, 102)]).plot(ax)
    (ring,) = (each for each in ax.lines if each.get_label() == "masked")
    for artist in (ring, *ax.get_legend().get_texts()):
        assert abs(np.mean(to_rgb(artist.get_color())) - np.mean(to_rgb(paper))) > 0.8


def test_the_labels_of_points_do_not_cover_each_other():
    figure = masking_report(unmask.datasets.gas_furnace(), unmask.VAR(6)).plot_sizes()
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) > 4 and all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_sizes_in_logarithms_are_labelled_so():
    found = unmask.detect(np.exp(VALUES / 10), unmask.ARIMA((1, 0, 0), transform="log"))
    assert mdb(found).units == "logarithms"
    assert "in logarithms" in plot_mdb(mdb(found)).axes[0].get_title("left")
    assert "units" not in mdb(result()).attrs
