"""The members' weights."""

from collections.abc import Mapping

import numpy as np

Forecasts = dict[str, np.ndarray]  # each (origins, width), in the load's unit

SMOOTHING = 1e-3  # of the mean error: rounds the corner of |error| off, so that the solver has a gradient
DIGITS = 3
STIFFNESS = 1e3  # of the row that holds the weights' sum at 1


def blend(weights: Mapping[str, float], members: Forecasts) -> np.ndarray:
    return np.sum([weight * members[name] for name, weight in weights.items()], axis=0)


def blend_weights(
    actual: np.ndarray, members: Forecasts, priors: Mapping[str, float], shrinkage: float
) -> dict[str, float]:
    """Weights of at least 0 that sum to 1 and minimise MAE × (1 + shrinkage × distance from the prior weights).

    One season of validation is thin evidence. The distance is squared, and 1 for one member of equals alone.
    A member whose prior weight is 0 keeps it.
    """
    names, measured = [name for name, prior in priors.items() if prior], ~np.isnan(actual)
    prior = np.array([priors[name] for name in names]) / sum(priors.values())
    errors = np.stack([(actual - members[name])[measured] for name in names])  # (members, N)
    size = np.abs(prior @ errors).mean()
    best = _minimised(errors / size, prior, shrinkage) if len(names) > 1 and size > 0 else prior
    best = best.clip(0).round(DIGITS)
    best[best.argmax()] += 1 - best.sum()
    return dict.fromkeys(priors, 0.0) | dict(zip(names, best.round(DIGITS).tolist(), strict=True))


def recent_weights(products: np.ndarray, prior: np.ndarray, prior_days: float) -> np.ndarray:
    """Those of at least 0 that sum to 1 and minimise wᵀ products w + prior_days × |w − prior|²."""
    from scipy.optimize import nnls

    lower = np.linalg.cholesky(products + prior_days * np.eye(len(prior)))
    sum_to_one = STIFFNESS * np.abs(lower).max()
    design = np.vstack([lower.T, np.full(len(prior), sum_to_one)])
    weights = nnls(design, np.append(np.linalg.solve(lower, prior_days * prior), sum_to_one))[0]
    return weights / weights.sum()


def _minimised(errors: np.ndarray, prior: np.ndarray, shrinkage: float) -> np.ndarray:
    from scipy.optimize import LinearConstraint, minimize

    count = len(prior)
    charge = shrinkage * count / (count - 1)

    def log_loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        blended, away = weights @ errors, weights - prior
        sizes, factor = np.hypot(blended, SMOOTHING), 1 + charge * away @ away
        gradient = errors @ (blended / sizes) / sizes.sum() + 2 * charge * away / factor
        return np.log(sizes.mean() * factor), gradient

    simplex = {"bounds": [(0, 1)] * count, "constraints": LinearConstraint(np.ones(count), 1, 1)}
    # The product is not convex, so the best member alone is a second start.
    starts = prior, np.eye(count)[np.abs(errors).mean(axis=1).argmin()]
    ends = [minimize(log_loss, x, jac=True, method="SLSQP", tol=1e-12, **simplex).x for x in starts]
    return min([*starts, *ends], key=lambda weights: log_loss(weights)[0])
