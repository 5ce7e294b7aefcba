"""Training on Lightning. The DataModule and the LightningModule also work with a Trainer of your own."""

from lfnet.training.datamodule import IMFDataModule
from lfnet.training.module import ForecastModule

__all__ = ["ForecastModule", "IMFDataModule"]
