"""The same validation forecasts after several epochs, on axes that stay put."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from torch import Tensor

from lfnet.data.dataset import WindowDataset
from lfnet.data.series import ONLY
from lfnet.drawing import FORECAST_COLOUR, LOAD_COLOUR, label_axes
from lfnet.report.plots import label_leak
from lfnet.report.terminal import number
from lfnet.training.batches import Batch, in_load_units

FEWEST_STEPS, MOST_WINDOWS = 42, 200  # of those shown, which otherwise cover a week
MARGIN = 0.2  # of the load's range, for forecasts that miss it


def shown_origins(dataset: WindowDataset, validation: np.ndarray) -> np.ndarray:
    """The first of the first series, with horizons that do not overlap."""
    timeline, task = dataset.timeline, dataset.timeline.task
    origins = np.sort(validation[timeline.series[validation] == timeline.series[validation[0]]])
    slack = task.day // 24  # a day may lack an hour
    shown = [origins[0]]
    for origin in origins[origins < origins[0] + max(task.week, FEWEST_STEPS) - slack]:
        if origin - shown[-1] >= task.horizon - (slack if task.every == "day" else 0) and origin > shown[-1]:
            shown.append(origin)
    return np.array(shown[:MOST_WINDOWS])


class ForecastSlider:
    """The axes and the load are drawn once, which is most of the work. Each picture adds a line and a caption."""

    def __init__(self, dataset: WindowDataset, origins: np.ndarray, batch: Batch) -> None:
        timeline = dataset.timeline
        self.batch = batch
        rows, self.within = timeline.horizon_rows(origins)
        self.known = dataset.at(origins)
        self.actual = np.where(self.within, timeline.measured[rows], np.nan)[self.within]
        times = timeline.index[rows[self.within]].tz_localize(None)

        figure = Figure(figsize=(8, 3.2))
        axes = self.axes = figure.add_axes((0.11, 0.2, 0.86, 0.7))
        style = "o-" if len(times) < FEWEST_STEPS else "-"
        axes.plot(times, self.actual, style, color=LOAD_COLOUR, linewidth=1, markersize=3, label="actual")
        (self.line,) = axes.plot(
            times, self.actual, style, color=FORECAST_COLOUR, linewidth=1.4, markersize=3, label="network"
        )
        name = timeline.names[timeline.series[origins[0]]]
        label_axes(axes, "Validation" if name == ONLY else f"Validation: {name}", "load")
        axes.margins(y=MARGIN)
        axes.legend(loc="upper left", ncols=2, frameon=False, borderpad=0)
        self.caption = axes.set_title("", loc="right")
        self.line.set_animated(True)
        self.canvas = FigureCanvasAgg(label_leak(figure, dataset.preprocessor.leaks_future))
        self.canvas.draw()
        self.background = self.canvas.copy_from_bbox(figure.bbox)

    def draw(self, parts: Tensor, epoch: int) -> FigureCanvasAgg:
        """`parts` (B, parts, H) is the network's output for `batch`."""
        load = in_load_units(parts, self.batch)  # (B, H)
        # The network counts in hours of the wall clock, and the axis in rows.
        forecast = self.known._from_members(load.cpu().numpy())[self.within]
        self.line.set_ydata(forecast)
        self.caption.set_text(f"epoch {epoch}, MAE {number(np.nanmean(np.abs(forecast - self.actual)))}")
        self.canvas.restore_region(self.background)
        self.axes.draw_artist(self.line)
        self.axes.draw_artist(self.caption)
        return self.canvas
