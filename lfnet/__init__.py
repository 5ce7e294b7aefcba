"""Short-term electric load forecasting that uses only what was known at each forecast's origin."""

from typing import TYPE_CHECKING

from lfnet.errors import LfnetError, LfnetWarning
from lfnet.lazy import lazy_names

if TYPE_CHECKING:
    from lfnet.data.reading import read_load
    from lfnet.forecaster import Forecaster

__version__ = "0.1.0"
__all__ = ["Forecaster", "LfnetError", "LfnetWarning", "read_load"]
__getattr__, __dir__ = lazy_names(__name__, {"Forecaster": "forecaster", "read_load": "data.reading"})
