"""A Gaussian process over days, refitted after each of them for the price of one fit.

With the days in time order, let L Lᵀ be their covariance plus noise, and Z = L⁻¹ Y. A forecast from the first p
days is then Σ V[j] Z[j] over j < p, where V = L⁻¹ k. A new day adds a row to L and to Z, and changes no other.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lfnet.members.regression import matern
from lfnet.members.tables import Table, rows_of, stacked

BLOCK = 64  # days that are taken in one by one between two large products
TINY = 1e-9


@dataclass(frozen=True)
class Covariance:
    """Of two days' targets, in units of the mean variance that their centred features explain."""

    length: float  # of a Matérn kernel; at 0 the kernel is linear, which makes a ridge regression
    size: float = 1.0  # that mean variance, in the kernel's own units
    noise: float = 0.045
    drift: float = 0.02  # the share that fades with the time between two days
    drift_days: float = 120.0

    def sized_to(self, features: np.ndarray) -> Self:
        squares = (features.astype(float) ** 2).sum(axis=1)
        variances = 2 - 2 * matern(squares, self.length) if self.length else squares
        return replace(self, size=max(float(variances.mean()), TINY))

    def likeness(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """(N, P) and (M, P) -> (N, M): the kernel of f(x) − f(0)."""
        products = a @ b.T
        if not self.length:
            return products / self.size
        rows, columns = (a**2).sum(axis=1)[:, None], (b**2).sum(axis=1)
        products *= -2
        products += rows
        products += columns
        kernel = matern(products, self.length)
        kernel -= matern(rows, self.length)
        kernel += 1 - matern(columns, self.length)
        return np.divide(kernel, self.size, out=kernel)

    def nearness(self, days: np.ndarray, others: np.ndarray) -> np.ndarray:
        apart = np.abs(days[:, None] - others)
        return np.exp(-np.arange(apart.max(initial=0) + 1) / self.drift_days)[apart]

    def between(self, likeness: np.ndarray, nearness: np.ndarray) -> np.ndarray:
        return likeness * (1 + self.drift * nearness) + 1


@dataclass(frozen=True, eq=False)
class Process:
    """`days` has `features`, `targets`, and each day's `number`, `end`, `noise` (a factor) and `jumps`.

    A day that is missed by k > 1 times the usual error gets k times the noise, since it may be an outage. But
    when errors keep their sign, the load has changed: the function then jumps, by a variance that this day and
    all later ones share. `jumps` is the sum of those so far.
    """

    covariance: Covariance
    mean: np.ndarray  # (H,)
    days: Table = field(default_factory=dict)
    duals: np.ndarray = field(default_factory=lambda: np.zeros(0))  # (N, H)
    usual_error: float = 0.0
    bias: np.ndarray = field(default_factory=lambda: np.zeros(1))  # (H,), in usual errors
    usual_days: float = 50.0
    bias_half_life: float = 14.0  # days
    largest_error: float = 3.0  # times the usual one, as far as the bias goes
    jump_above: float = 1.0  # the mean product of a day's error with the bias
    jump: float = 0.3  # times the noise, for each unit above that
    settling_days: int = 60  # until then, errors keep their sign for want of data

    def __len__(self) -> int:
        return len(self.days.get("end", ()))

    def emptied(self) -> Self:
        return replace(self, days={}, usual_error=0.0, bias=np.zeros(1))

    def latest(self, most: int) -> Self:
        if len(self) <= most:
            return self
        shorter = replace(self, days=rows_of(self.days, slice(-most, None)))
        return shorter._solved(*shorter._factored(most))

    def forecast(self, features: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """(B, H), from all its days."""
        if not len(self):
            return np.tile(self.mean, (len(features), 1))
        return self.mean + self._covariances(features, numbers).T @ self.duals

    def follow(
        self, new: Table, features: np.ndarray, numbers: np.ndarray, as_of: np.ndarray
    ) -> tuple[Self, np.ndarray]:
        """With the `new` days, whose targets may hold NaN; and forecasts from the days that had ended `as_of`."""
        from scipy.linalg import solve_triangular

        old, count = len(self), len(new["end"])
        if not count and (not old or (as_of >= self.days["end"][-1]).all()):
            return self, self.forecast(features, numbers)
        lower, whitened = self._factored(old + count)
        new = new | {"noise": np.ones(count), "jumps": np.zeros(count)}
        days = stacked(self.days, new) if count else self.days
        process = replace(self, days=days | {"targets": days["targets"].copy()})
        for first in range(old, old + count, BLOCK):
            process = process._with_block(lower, whitened, first, min(first + BLOCK, old + count))
        shares = solve_triangular(lower, process._covariances(features, numbers), lower=True)  # (N, B)
        shares *= days["end"][:, None] <= as_of
        return process._solved(lower, whitened), self.mean + shares.T @ whitened

    def _covariances(self, features: np.ndarray, numbers: np.ndarray, count: int | None = None) -> np.ndarray:
        """(count, B): of its first days with later ones."""
        days, covariance = rows_of(self.days, slice(count)), self.covariance
        likeness = covariance.likeness(days["features"].astype(float), features.astype(float))
        lasting = covariance.between(likeness, covariance.nearness(days["number"], numbers))
        return lasting + (likeness + 1) * days["jumps"][:, None]

    def _factored(self, rows: int) -> tuple[np.ndarray, np.ndarray]:
        """L (rows, rows) and Z (rows, H) of its days, with room for more. Too large to keep, and quick to redo."""
        from scipy.linalg import cholesky, solve_triangular

        lower, whitened, count = np.zeros((rows, rows)), np.zeros((rows, len(self.mean))), len(self)
        if count:
            # Only the upper triangle is read, where the row is the earlier day.
            matrix = self._covariances(self.days["features"], self.days["number"])
            matrix[np.diag_indices(count)] += self.covariance.noise * self.days["noise"]
            lower[:count, :count] = factor = cholesky(matrix, overwrite_a=True).T
            whitened[:count] = solve_triangular(factor, self.days["targets"] - self.mean, lower=True)
        return lower, whitened

    def _solved(self, lower: np.ndarray, whitened: np.ndarray) -> Self:
        from scipy.linalg import solve_triangular

        return replace(
            self, duals=np.ascontiguousarray(solve_triangular(lower, whitened, lower=True, trans="T"))
        )

    def _with_block(self, lower: np.ndarray, whitened: np.ndarray, first: int, end: int) -> Self:
        """Fills in these rows of L, of Z and of its days. Each day's error is known before its noise is set."""
        from scipy.linalg import solve_triangular

        days, covariance, noise = self.days, self.covariance, self.covariance.noise
        features, numbers = days["features"][first:end].astype(float), days["number"][first:end]
        if first:
            earlier = self._covariances(features, numbers, first)
            lower[first:end, :first] = solve_triangular(lower[:first, :first], earlier, lower=True).T
        shares, likeness = lower[first:end, :first], covariance.likeness(features, features)
        open_part = covariance.between(likeness, covariance.nearness(numbers, numbers)) - shares @ shares.T
        forecasts, usual, bias = self.mean + shares @ whitened[:first], self.usual_error, self.bias
        block, fade = lower[first:end, first:end], 0.5 ** (1 / self.bias_half_life)
        for k, row in enumerate(range(first, end)):
            forecast = forecasts[k] + block[k, :k] @ whitened[first:row]
            missing = np.isnan(targets := days["targets"][row])
            targets[missing] = forecast[missing]
            errors, measured = targets - forecast, 1 - missing.mean()
            size = np.abs(errors).mean() / measured + TINY
            surprise = size / (usual := usual or size)
            relative = errors / usual / max(1, surprise / self.largest_error)
            excess = max(0, (relative * bias).mean() - self.jump_above) * (row > self.settling_days)
            bias, usual = fade * bias + (1 - fade) * relative, towards(usual, size, row, self.usual_days)
            days["noise"][row] = max(1, surprise) / measured
            days["jumps"][row] = (days["jumps"][row - 1] if row else 0) + self.jump * noise * excess
            column = (
                open_part[k:, k] + (likeness[k:, k] + 1) * days["jumps"][row] - block[k:, :k] @ block[k, :k]
            )
            column[0] += noise * days["noise"][row]
            block[k:, k] = column / np.sqrt(column[0])
            whitened[row] = errors / block[k, k]
        return replace(self, usual_error=usual, bias=bias)


def towards(usual: float, size: float, seen: int, memory: float) -> float:
    """A running middle of the errors' sizes: a geometric mean, in which none counts as over twice or under half."""
    return float(usual * min(max(size / usual, 0.5), 2) ** (1 / min(seen + 1, memory)))


def daily_errors(matrix: np.ndarray, noise: np.ndarray, targets: np.ndarray, lag: int) -> np.ndarray:
    """(N,): each day's mean absolute error when it is forecast from the days `lag` or more before it."""
    from scipy.linalg import cholesky, solve_triangular

    noisy = matrix.copy().T  # LAPACK's order, and the matrix is symmetric
    noisy[np.diag_indices(len(noise))] += noise
    lower = cholesky(noisy, lower=True, overwrite_a=True, check_finite=False)
    whitened = solve_triangular(lower, targets, lower=True, check_finite=False)
    errors = np.zeros(targets.shape)
    for back in range(min(lag, len(targets))):
        errors[back:] += np.diag(lower, -back)[:, None] * whitened[: len(targets) - back]
    return np.abs(errors).mean(axis=1)
