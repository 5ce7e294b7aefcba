"""What a run and a search show in TensorBoard."""

from lfnet.report.tensorboard.callback import Inspection
from lfnet.report.tensorboard.logger import RunLogger
from lfnet.report.tensorboard.results import log_config, log_results

__all__ = ["Inspection", "RunLogger", "log_config", "log_results"]
