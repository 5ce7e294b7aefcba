"""Backtests of fitted forecasters, comparisons of runs, the leak audit, and a look-ahead test."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lfnet.evaluation.backtesting import backtest
    from lfnet.evaluation.comparison import compare
    from lfnet.evaluation.leak_audit import audit
    from lfnet.evaluation.lookahead import look_ahead

__all__ = ["audit", "backtest", "compare", "look_ahead"]

# Imported on first use, so that `look_ahead` costs no torch.
_LAZY = {"audit": "leak_audit", "backtest": "backtesting", "compare": "comparison", "look_ahead": "lookahead"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'lfnet.evaluation' has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
