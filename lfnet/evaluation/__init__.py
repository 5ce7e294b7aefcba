"""Backtests of fitted forecasters, comparisons of runs, the leak audit, and a look-ahead test."""

from typing import TYPE_CHECKING

from lfnet.lazy import lazy_names

if TYPE_CHECKING:
    from lfnet.evaluation.backtesting import backtest
    from lfnet.evaluation.comparison import compare
    from lfnet.evaluation.leak.audit import audit
    from lfnet.evaluation.leak.lookahead import look_ahead

__all__ = ["audit", "backtest", "compare", "look_ahead"]
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "audit": "leak.audit",
        "backtest": "backtesting",
        "compare": "comparison",
        "look_ahead": "leak.lookahead",
    },
)
