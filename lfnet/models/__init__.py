"""The networks, in plain torch: one encoder a file, and the heads that turn an encoder into a forecaster."""

from typing import TYPE_CHECKING

from lfnet.lazy import lazy_names

if TYPE_CHECKING:
    from lfnet.models.encoder import Encoder

__all__ = ["Encoder"]
__getattr__, __dir__ = lazy_names(__name__, {"Encoder": "encoder"})
