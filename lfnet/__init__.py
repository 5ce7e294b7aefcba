"""Short-term electric load forecasting that uses only what was known at each forecast's origin."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lfnet.errors import LfnetError, LfnetWarning

if TYPE_CHECKING:
    from lfnet.data.reading import read_load
    from lfnet.forecaster import Forecaster

__version__ = "0.1.0"
__all__ = ["Forecaster", "LfnetError", "LfnetWarning", "read_load"]

# Imported on first use, so that `import lfnet` costs neither pandas nor torch.
_LAZY = {"Forecaster": "lfnet.forecaster", "read_load": "lfnet.data.reading"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'lfnet' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
