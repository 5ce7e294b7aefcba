"""The IFLA paper's perceived temperature as a column, from whichever weather columns a file has."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lfnet.data.features import comfort
from lfnet.data.roles import quantity_of
from lfnet.errors import LfnetError, warn

PERCEIVED = "perceived temperature"
HUMIDITIES = ("humidity", "dew_point", "specific_humidity")  # the first that the file has is taken


@dataclass(frozen=True)
class Perceived:
    sources: dict[str, str]  # quantity -> column
    rain_weight: float

    @classmethod
    def find(cls, columns: Sequence[str], temperature: str | None, rain_weight: float) -> Self:
        if temperature is None:
            raise LfnetError(
                "data.perceived_temperature needs a column of air temperature in °C, such as 'temperature', "
                f"among the inputs ({', '.join(columns) or 'there are none'}). Add one, or switch it off."
            )
        found = {quantity_of(column): column for column in reversed(columns)}
        humidity = next((quantity for quantity in HUMIDITIES if quantity in found), None)
        if humidity is None:
            warn(
                f"Perceived temperature assumes {comfort.ASSUMED_HUMIDITY:g}% humidity: there is no humidity column."
            )
        if "rain" not in found:
            warn("Perceived temperature assumes a rain index of 0: there is no rain column.")
        wanted = [humidity, "rain", "pressure" if humidity == "specific_humidity" else None]
        sources = {quantity: found[quantity] for quantity in wanted if quantity and quantity in found}
        return cls({"temperature": temperature, **sources}, rain_weight)

    def of(self, frame: pd.DataFrame) -> np.ndarray:
        weather = {quantity: frame[column].ffill().to_numpy() for quantity, column in self.sources.items()}
        air = weather["temperature"]
        if "dew_point" in weather:
            vapour = comfort.vapour_from_dew_point(weather["dew_point"])
        elif "specific_humidity" in weather:
            pressure = weather.get("pressure", comfort.SEA_LEVEL_PRESSURE)
            vapour = comfort.vapour_from_specific_humidity(weather["specific_humidity"], pressure)
        else:
            humidity = weather.get("humidity", comfort.ASSUMED_HUMIDITY)
            vapour = comfort.vapour_from_relative_humidity(air, humidity)
        rain = comfort.rain_index(frame.index, air, weather["rain"]) if "rain" in weather else 0.0
        return comfort.pmv(air, vapour) + self.rain_weight * rain
