"""Amazon's pretrained Chronos models. They learn nothing here: each forecast reads the load's last months."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from lfnet.data.roles import role_of
from lfnet.devices import on_device
from lfnet.errors import LfnetError, missing_extra, require_choice, require_whole
from lfnet.members import forecast_cache
from lfnet.members.base import AsOf
from lfnet.members.chronos_weights import Weights
from lfnet.members.pretrained import PretrainedMember
from lfnet.progress import progress_bar

WEEKEND = ("weekday 5", "weekday 6")


@dataclass(frozen=True, eq=False)
class Question:
    """What the model is asked at one origin."""

    load: np.ndarray  # (n,), up to the last reading that is believed; NaN where there is none
    inputs: np.ndarray  # (inputs, n + steps)
    horizon: np.ndarray  # (width,), positions among those further steps


@dataclass(eq=False)
class Chronos(PretrainedMember):
    name = "chronos"
    _ignores = ("modes", "tuner")

    pretrained: str = "amazon/chronos-2"
    revision: str | None = None
    context: int = 2048
    all_weather: bool = False
    device: str = "auto"

    def __post_init__(self) -> None:
        if not isinstance(self.pretrained, str) or not self.pretrained:
            raise LfnetError(f"model.pretrained is a model's name or a folder, not {self.pretrained!r}.")
        require_whole("model.context", self.context, least=16)
        require_choice("model.all_weather setting", self.all_weather, (True, False))
        on_device({}, self.device)
        if not find_spec("chronos"):
            raise missing_extra("chronos", "Chronos")

    def find_weights(self) -> None:
        self.weights_ = dict(vars(Weights.find(self.pretrained, self.revision)))

    def quantiles(self, known: AsOf, levels: Sequence[float]) -> np.ndarray:
        """One origin at a time: a batch is no faster on a CPU, and changes the last digits."""
        weights, names = Weights(**self.weights_), self._input_names(known)
        weights.check_levels(levels)

        def asked(row: int) -> tuple[Question, str]:
            question = self._question(known[[row]], names)
            return question, forecast_cache.key(weights.revision, np.array(levels), *vars(question).values())

        # The questions are built twice, since those of a long backtest would fill the memory.
        found = forecast_cache.read([asked(row)[1] for row in range(len(known))])
        missing = [row for row, values in enumerate(found) if values is None]
        with progress_bar("Chronos forecasts", len(missing), len(missing) > 2) as advance:
            for row in missing:
                question, key = asked(row)
                if (values := forecast_cache.read([key])[0]) is None:
                    values = weights.quantiles(question.load, question.inputs, levels, self.device)
                    forecast_cache.write(key, values := values[question.horizon].ravel())
                found[row] = values
                advance()
        return np.array(found, float).reshape(len(known), known.width, len(levels))

    def _input_names(self, known: AsOf) -> list[str]:
        """It needs no square and no running mean of an input, and gets the holidays among the days off."""
        drivers = [name for name in known.input_names("drivers") if name not in ("temperature²", "holiday")]
        others = [name for name in known.input_names("weather") if name.startswith("known ")]
        if drivers and not self.all_weather:
            minor = ("temperature", "weather")
            others = [name for name in others if role_of(name.removeprefix("known ")) not in minor]
        return drivers + others

    def _question(self, known: AsOf, names: list[str]) -> Question:
        known, steps = known._with_context(self.context)
        load = known._believed_load(np.arange(-steps, 0))[0]
        if np.isnan(load).all():
            load = known.load(np.arange(-steps, 0))[0]
        late = int(np.isnan(load[::-1]).argmin())
        offsets = np.arange(-steps, known.horizon[0, -1] + 1)
        off = [*WEEKEND, *{"holiday"}.intersection(known.input_names("drivers"))]
        inputs = np.vstack([known.inputs(off, offsets)[0].max(axis=1), known.inputs(names, offsets)[0].T])
        return Question(load[: steps - late].astype(np.float32), inputs, known.horizon[0] + late)
