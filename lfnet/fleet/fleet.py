"""Train, load, predict and update a fleet: what scripts call."""

import os
from collections.abc import Sequence
from typing import Any, Self

import pandas as pd

from lfnet.data.serving import Request
from lfnet.fleet import serving
from lfnet.fleet.folder import FleetFolder
from lfnet.fleet.sources import refuse_among_data
from lfnet.job import Job
from lfnet.progress import hide_progress
from lfnet.scoring.intervals import quantile_levels

SAMPLE = 48


class Fleet:
    """The saved models of many series. Workers read the data and the models themselves, so no process holds all.

    Args:
        folder: that of a fleet's run, or one that `update` wrote.
        workers: processes to start on this machine; by default one a core, if the `cluster` extra is installed.
        scheduler: the address of a Dask cluster that is already running, and sees the same files.
        progress: whether to show progress bars.

    Example:
        >>> from pathlib import Path
        >>> from lfnet.data.synthetic import synthetic_load
        >>> Path("meters").mkdir()
        >>> for number in range(3):
        ...     synthetic_load(60, seed=number).to_csv(f"meters/m{number}.csv")
        >>> job = Job(data={"path": "meters"}, model="ridge", decomp="none")
        >>> fleet = Fleet.train(job, "mine", quiet=True)
        >>> fleet.predict("meters", origin="2021-03-01").groupby("series").size().to_dict()
        {'m0': 24, 'm1': 24, 'm2': 24}
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: bool = True,
    ) -> None:
        self._saved = FleetFolder.open(folder)
        self.workers, self.scheduler, self.progress = workers, scheduler, progress

    @classmethod
    def train(
        cls,
        job: Job,
        out: str | os.PathLike[str] | None = None,
        *,
        hierarchy: str | os.PathLike[str] | None = None,
        sample: int = SAMPLE,
        workers: int | None = None,
        scheduler: str | None = None,
        overwrite: bool = False,
        quiet: bool = False,
    ) -> Self:
        """What `lfnet fleet` does: trains, backtests every series, and writes the models, scores and report.

        Args:
            job: its `data.path` is a folder with a file for each series, or tables whose column `data.series`
                names them, such as a Parquet data set.
            out: the run's folder, by default a new one under `runs/`. The same run, if unfinished, goes on there.
            hierarchy: a CSV file with a column for each level and a row for each series. The totals that it
                names are forecast too, and all forecasts add up.
            sample: the most series on which the network trains.
            workers, scheduler: as for the class.
            overwrite: whether to replace a run that `out` already holds.
            quiet: whether to print nothing.

        Returns:
            The fleet in that folder.
        """
        from lfnet.fleet.training import Asked, train

        with hide_progress(quiet):
            folder = train(job, out, Asked(hierarchy, sample, workers, scheduler, overwrite, quiet))
        return cls(folder, workers=workers, scheduler=scheduler, progress=not quiet)

    def predict(
        self,
        data: str | os.PathLike[str],
        *,
        origin: Any = None,
        quantiles: Sequence[float] | None = None,
        missing_weather: str = "stop",
        **reading: Any,
    ) -> pd.DataFrame:
        """Forecasts every series in `data`, and the totals. A warning names those that it cannot.

        `quantiles`, `missing_weather` and `reading` are as for `Forecaster.predict`. The `origin` is by default
        where most of the series' load ends.

        Returns:
            A row for each series and step: `origin`, `timestamp`, `forecast`, the quantiles and `series`; with a
            hierarchy also `unreconciled`, the forecast before it was made to add up.
        """
        Request(origin, missing_weather)
        levels = None if quantiles is None else quantile_levels(quantiles)
        asked = {"origin": origin, "quantiles": levels, "missing_weather": missing_weather}
        with (
            hide_progress(not self.progress),
            serving.at_work(self._saved, data, self.workers, self.scheduler, reading) as found,
        ):
            return serving.predict(self._saved, *found, asked)

    def update(
        self, data: str | os.PathLike[str], out: str | os.PathLike[str] | None = None, **reading: Any
    ) -> dict[str, str]:
        """Teaches each series' saved model the new days in `data`. The network stays as it is.

        Args:
            data: best the whole history.
            out: a folder for the updated models, which this fleet uses from then on. Without it, they are
                replaced where they are, each once its successor is whole.
            reading: options of `read_load`.

        Returns:
            For each series whose model has read the data, the time before which it knows the load.
        """
        if isinstance(data, str | os.PathLike):
            refuse_among_data(out, data)
        with (
            hide_progress(not self.progress),
            serving.copied(self._saved, out) as saved,
            serving.at_work(saved, data, self.workers, self.scheduler, reading) as found,
        ):
            known = serving.update(saved, *found)
        self._saved = self._saved if out is None else FleetFolder.open(out)
        return known
