"""The chances of an alarm, of the date and of the shape, and the sizes that they take."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import unmask
from support import dense
from unmask import InputError, Outlier, Process

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning", "error::RuntimeWarning")

AR = Process([0.6])


def patch(size, length=3, start=30):
    return [Outlier(start + step, "AO", size) for step in range(length)]


@pytest.mark.slow
def test_the_three_chances_are_those_of_detect():
    process, pattern, rng, runs = AR, patch(4.5), np.random.default_rng(0), 400
    shapes = [[(time, "AO") for time in range(30, 33)], [(30, "LS"), (33, "LS")]]
    marks = []
    for _ in range(runs):
        found = unmask.detect(process.simulate(60, rng, pattern), process, alternatives=1).pattern
        near = [(each.time, each.type) for each in found if 27 <= each.time <= 35]
        marks.append([bool(near), 30 in dict(near), near in shapes])
    stated = unmask.detectability(process, pattern, 60).chances
    assert (abs(stated - np.mean(marks, axis=0)) < 3 * np.sqrt(stated * (1 - stated) / runs)).all()


@pytest.mark.slow
@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1))
def test_a_negligible_outlier_changes_no_chance_and_the_curve_never_falls(seed):
    rng = np.random.default_rng(seed)
    process = dense.random_process(rng, int(rng.integers(1, 4)), 1, 0)

    def outlier(time, scale):
        return Outlier(int(time), str(rng.choice(["AO", "TC", "LS"])), scale * rng.normal(size=process.width))

    times = rng.choice(np.arange(10, 30), 3, replace=False)
    pattern, slight = [outlier(time, 3) for time in times[:2]], [outlier(t, 1e-5) for t in (times[2], 70)]
    verdict, again, with_slight = (
        unmask.detectability(process, each, 80) for each in (pattern, pattern, pattern + slight)
    )
    assert verdict.chances.equals(again.chances)
    np.testing.assert_allclose(with_slight.chances, verdict.chances, atol=0.002)
    assert with_slight.scale_for() == pytest.approx(verdict.scale_for(), rel=1e-3)
    assert verdict.chances.is_monotonic_decreasing
    assert verdict.power_curve()["series"].is_monotonic_increasing


@pytest.mark.parametrize(
    "pattern", [patch(20), [Outlier(59, "TC", 20)], [Outlier(30, "LS", 20), Outlier(31, "LS", -20)]]
)
def test_an_answer_with_the_same_effect_has_the_right_shape(pattern):
    assert unmask.detectability(AR, pattern, 60).chances["shape"] > 0.95


def test_each_chance_reaches_the_power_at_its_own_sizes():
    table = unmask.detectability(AR, patch(1), 60).sizes_for(0.8)
    assert table["scale"].is_monotonic_increasing
    for chance, pattern in table["pattern"].items():
        assert unmask.detectability(AR, pattern, 60, seed=1).chances[chance] == pytest.approx(0.8, abs=0.03)
    assert (
        unmask.detectability(AR, Outlier(30, "IO", 1), 60, types=["AO"]).sizes_for().loc["shape", "pattern"]
        is None
    )


def test_under_logarithms_a_patchs_sizes_reach_the_power_too():
    sales = unmask.datasets.us_retail()["groceries"]
    result = unmask.detect(sales)
    verdict = unmask.detectability(result, [Outlier(time, "AO", -100) for time in sales.index[150:153]])
    needed = [Outlier(each.time, "AO", each.size * verdict.scale_for()) for each in verdict.pattern]
    assert unmask.detectability(result, needed).series_power == pytest.approx(0.9, abs=0.005)


@pytest.mark.slow
def test_the_identifiable_size_gives_the_shape_between_the_times_that_were_simulated():
    sizes = unmask.mdb(AR, 40, scope="series", types=["AO", "LS"], identifiable=True).sel(variable=0)
    assert (sizes["mib"] >= sizes["mdb"]).all()
    for kind in ("AO", "LS"):
        outlier = Outlier(12, kind, sizes["mib"].sel(time=12, type=kind).item())
        verdict = unmask.detectability(AR, outlier, 40, types=["AO", "LS"], seed=1)
        assert verdict.chances["shape"] == pytest.approx(0.9, abs=0.03)
    with pytest.raises(InputError, match="scope='series'"):
        unmask.mdb(AR, identifiable=True)


@pytest.mark.parametrize("estimated", [False, True])
@pytest.mark.parametrize("process", [Process(), Process([0.8]), Process([np.diag([0.98, -0.3])])])
def test_a_verdict_on_the_detectable_size_has_that_chance_of_an_alarm(process, estimated):
    sizes = unmask.mdb(process, 100, scope="series", estimated=estimated)["mdb"]
    for time, kind, variable in product((5, 30, 90, 99), ("AO", "TC", "LS"), range(process.width)):
        size = sizes.sel(time=time, type=kind) * np.eye(process.width)[variable]
        verdict = unmask.detectability(
            process, Outlier(time, kind, size.values), 100, estimated=estimated, seed=1
        )
        assert verdict.series_power == pytest.approx(0.9, abs=0.03)


@pytest.mark.slow
def test_a_shift_of_the_detectable_size_raises_an_alarm_that_often():
    process, rng, runs = Process(), np.random.default_rng(0), 500
    shift = Outlier(
        20, "LS", unmask.mdb(process, 80, power=0.5, scope="series")["mdb"].sel(time=20, type="LS").item()
    )
    answers = (
        unmask.detect(process.simulate(80, rng, shift), process, alternatives=1).pattern for _ in range(runs)
    )
    found = [any(each.type == "LS" and each.time <= 50 for each in answer) for answer in answers]
    assert np.mean(found) == pytest.approx(0.5, abs=3 * np.sqrt(0.25 / runs))
