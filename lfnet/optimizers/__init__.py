"""Metaheuristics: one per file, ask/tell, with a budget counted in evaluations.

The docstrings write N for the population, τ for the spent share of the budget, x for a member,
g for the best point so far, and L, U and W for the box's lower corner, upper corner and width.
"""

from lfnet.optimizers.base import Optimizer
from lfnet.optimizers.catalog import OPTIMIZERS, population_for
from lfnet.optimizers.minimizing import Result, minimize

__all__ = ["OPTIMIZERS", "Optimizer", "Result", "minimize", "population_for"]
