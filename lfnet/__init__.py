"""Short-term electric load forecasting that uses only what was known at each forecast's origin.

`read_load` reads a file, and a `Forecaster` fits, predicts and saves. `register` and `check` are for parts of
your own. The rest is in `lfnet.evaluation`, `lfnet.decomp`, `lfnet.fleet`, `lfnet.members`, `lfnet.models`,
`lfnet.optimizers`, `lfnet.training` and `lfnet.tuning`.
"""

from typing import TYPE_CHECKING

from lfnet.errors import LfnetError, LfnetWarning
from lfnet.lazy import lazy_names
from lfnet.plugins import register

if TYPE_CHECKING:
    from lfnet.data.reading import read_load
    from lfnet.evaluation.contracts import check
    from lfnet.forecaster import Forecaster

__version__ = "0.1.0"
__all__ = ["Forecaster", "LfnetError", "LfnetWarning", "check", "read_load", "register"]
__getattr__, __dir__ = lazy_names(
    __name__, {"Forecaster": "forecaster", "check": "evaluation.contracts", "read_load": "data.reading"}
)
