"""The panels' speed and memory, each beside a baseline of the same run: python benchmarks/panels.py"""

import gc
import io
import time
import warnings

import ipywidgets as w
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import unmask
from timing import cpu_seconds, peak_megabytes
from unmask_widgets import DetectabilityPanel, DetectPanel, ProjectionPanel, explore
from unmask_widgets.parts.base import descendants
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.table import Table

STEPS = 50  # a move of less than a slider's own step changes nothing
LENGTH = 1_000_000
SPIKES = 20
FEW, MANY = 50, 5000


def parts(panel: w.Widget, kind: type) -> list:
    return [widget for widget in descendants(panel, visible=True) if isinstance(widget, kind)]


def census() -> np.ndarray:
    """Count the figures and the widgets that are alive."""
    gc.collect()
    kinds = [type(each) for each in gc.get_objects()]
    return np.array([sum(issubclass(each, kind) for each in kinds) for kind in (Figure, w.Widget)])


def drag(name: str, panel: DetectabilityPanel | ProjectionPanel, low: float, high: float, steps: int) -> None:
    """Move the panel's first slider. Every few steps, let it rest, and then draw its figures alone.

    A step lasts until its answer is drawn, and takes in whatever the step before has left running.
    """
    panel.wait()
    slider, canvases = parts(panel, w.FloatSlider)[0], parts(panel, Canvas)

    def step(value: float) -> None:
        slider.value = value
        panel._runner.wait()

    def draw(canvases: list[Canvas]) -> None:
        for canvas in canvases:
            canvas.paint().to_png()

    step(high)
    panel.wait()
    before, seconds = census(), []
    for count, value in enumerate(np.linspace(low, high, steps)):
        pictures = [canvas.png for canvas in canvases]
        whole = cpu_seconds(lambda value=value: step(value), 1)
        changed = [canvas for canvas, old in zip(canvases, pictures, strict=True) if canvas.png != old]
        assert changed
        if (count + 1) % min(5, steps // 5) == 0:
            resting = cpu_seconds(panel.wait, 1)
            assert panel.error is None, panel.error
            seconds.append((whole, resting, cpu_seconds(lambda changed=changed: draw(changed), 1)))
    figures, widgets = census() - before
    whole, resting, alone = np.median(seconds, axis=0)
    print(
        f"{name}: a slider step is {whole / alone:.2f} × its drawing ({1000 * whole:.0f} against "
        f"{1000 * alone:.0f} ms), and {resting / alone:.2f} × more follows at rest; {steps} steps leave "
        f"{figures} figures and {widgets} widgets behind"
    )
    panel.close()


def spikes_in_picture(canvas: Canvas, positions: np.ndarray, heights: np.ndarray) -> int:
    """Count the spikes that have left ink near their tips, in the pixels that the browser receives."""
    pixels = np.asarray(Image.open(io.BytesIO(canvas.png)).convert("RGBA")).astype(int)
    blue = (pixels[..., 3] > 60) & (pixels[..., 2] - pixels[..., 0] > 60)
    frame = canvas.frames[0]
    left, bottom, right, top = frame["box"]
    columns = np.interp(positions, frame["x"], [left, right]) * blue.shape[1]
    rows = (1 - np.interp(heights, frame["y"], [bottom, top])) * blue.shape[0]
    places = zip(rows.astype(int), columns.astype(int), strict=True)
    return sum(blue[row - 3 : row + 4, column - 3 : column + 4].any() for row, column in places)


def long_series_panel(n: int) -> tuple[DetectPanel, np.ndarray, np.ndarray]:
    """No outlier is allowed, so that no marker stands in for a spike that the line has lost."""
    rng = np.random.default_rng(0)
    values = rng.standard_normal(n)
    positions = ((np.arange(SPIKES) + rng.uniform(0.2, 0.8, SPIKES)) * n / SPIKES).astype(int)
    values[positions] = rng.choice([-1, 1], SPIKES) * rng.uniform(9, 14, SPIKES)
    panel = DetectPanel(values, model=unmask.Process(), types=["AO"], max_outliers=0, synchronous=True)
    assert panel.error is None, panel.error
    return panel, positions, values


def long_series() -> None:
    short, _, _ = long_series_panel(1000)
    long, positions, values = long_series_panel(LENGTH)
    small, large = (parts(panel, Canvas)[0] for panel in (short, long))

    def every_point() -> None:
        figure = Figure((large.viewport["width"] / 96, large.height / 96), dpi=96)
        first, second = figure.subplots(2)
        for axes, line in ((first, values), (first, values), (second, values**2)):
            axes.plot(line)
        figure.savefig(io.BytesIO(), format="png")

    ours, few, plain = map(cpu_seconds, (large.repaint, small.repaint, every_point))
    peak = 1e6 * peak_megabytes(large.repaint)
    print(
        f"{LENGTH:,} points: {ours / few:.1f} × the drawing of 1,000, and {ours / plain:.2f} × matplotlib's "
        f"of every point ({1000 * ours:.0f} ms), with {peak / values.nbytes:.1f} × the data's memory; "
        f"{spikes_in_picture(large, positions, values[positions])} of {SPIKES} spikes are in the picture"
    )
    short.close()
    long.close()


def overview() -> None:
    """Open on monthly series with two outliers each, as far as the ranked list and the map."""
    rng = np.random.default_rng(0)
    values = rng.standard_normal((120, MANY))
    values[rng.integers(0, 120, (2, MANY)), np.arange(MANY)] += rng.uniform(6, 12, (2, MANY))
    table = pd.DataFrame(values, pd.period_range("2001-01", periods=120, freq="M"))
    options = {"model": unmask.Process(), "types": ["AO"]}
    parts_of_table = [*(table.iloc[:, at : at + FEW] for at in range(0, 5 * FEW, FEW)), table]
    sets = [unmask.detect_many(dict(part.items()), **options) for part in parts_of_table]

    def opening(results: unmask.Results) -> float:
        gc.collect()
        start = time.process_time()
        dashboard = explore(results, synchronous=True)
        seconds = time.process_time() - start
        strongest = results.outliers.groupby("series")["statistic"].sum().idxmax()
        assert (
            parts(dashboard, Table)[0].content["rows"][0][0] == str(strongest)
            and parts(dashboard, Canvas)[0].png
        )
        dashboard.close()
        return seconds

    # Each set is opened once, so that nothing which an opening works out can serve the next.
    *few_times, many = map(opening, sets)
    few = np.median(few_times)
    print(
        f"Overview: {MANY:,} series open in {many / few:.2f} × the time of {FEW} "
        f"({1000 * many:.0f} against {1000 * few:.0f} ms)"
    )


def sliders() -> None:
    gas, model = unmask.datasets.gas_furnace(), unmask.VAR(6)
    drag("Detectability, known process", DetectabilityPanel(), 1, 8, STEPS)
    drag("Detectability, gas furnace result", DetectabilityPanel(gas, model=model), 0.1, 1, STEPS)
    drag("Projection, gas furnace result", ProjectionPanel(gas, model=model), -80, 80, STEPS)
    simulated_sliders()


def simulated_sliders() -> None:
    counts = unmask.INGARCH().with_parameters(intercept=2, past_obs=0.4, past_mean=0.3)
    noise = unmask.Process(ar=[0.3]).simulate(200)[:, 0]
    families = (unmask.GARCH, unmask.SETAR, unmask.EXPAR, unmask.Bilinear)
    cases = {"INGARCH": (counts, 5, 20)} | {each.__name__: (each().fit(noise), 2, 7) for each in families}
    for name, (process, low, high) in cases.items():
        drag(f"Detectability, {name}", DetectabilityPanel(process), low, high, STEPS // 5)
        pair = DetectabilityPanel(process)
        pair.pattern = [unmask.Outlier(time, process.default_types[0], high / 2) for time in (60, 140)]
        drag(f"Detectability, {name}, one outlier of two", pair, low, high, STEPS // 5)


def main() -> None:
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    sliders()
    overview()
    long_series()


if __name__ == "__main__":
    main()
