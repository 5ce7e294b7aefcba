"""Thousands of series, each with a model of its own around one network, on Dask workers."""

from lfnet.fleet.fleet import Fleet

__all__ = ["Fleet"]
