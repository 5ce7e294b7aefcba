"""Ridge regression in closed form, each output's penalty chosen by leave-one-out."""

import numpy as np

PENALTIES = np.logspace(-3, 5, 25)
FEW_INCOMPLETE = 0.05
USUAL_MISS = 0.5  # the quantile of the misses up to which a row has its full weight


def fit_ridge(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """(N, P) and (N, H), NaN where not measured -> (P + 1, H) coefficients, the intercept last."""
    measured = ~np.isnan(targets)
    complete = measured.all(axis=1)
    if complete.mean() >= 1 - FEW_INCOMPLETE:  # then one factorisation serves all outputs
        return _robust(features[complete], targets[complete])
    coefficients = np.zeros((features.shape[1] + 1, targets.shape[1]))
    patterns, pattern_of = np.unique(measured, axis=1, return_inverse=True)
    for number, rows in enumerate(patterns.T):
        if rows.any():
            outputs = pattern_of == number
            coefficients[:, outputs] = _robust(features[rows], targets[rows][:, outputs])
    return coefficients


def apply_ridge(features: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    # Row by row, because BLAS rounds differently for different batches.
    return np.stack([row @ coefficients[:-1] for row in features]) + coefficients[-1]


def _robust(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return solve_ridge(features, targets, outlier_weights(features, targets))[0]


def outlier_weights(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """(N,): under 1 for the rows that a first fit misses by more than most, such as outages."""
    _, misses = solve_ridge(features, targets, np.ones(len(features)))
    size = np.abs(misses).mean(axis=1)
    usual = max(float(np.quantile(size, USUAL_MISS)), 1e-12)
    return usual / np.maximum(size, usual)


def solve_ridge(
    features: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients (P + 1, H), and the errors (N, H) of each row when it is left out of the fit."""
    count, weights = len(features), weights / weights.mean()
    root = np.sqrt(weights)[:, None]
    feature_mean, target_mean = weights @ features / count, weights @ targets / count
    x, y = (features - feature_mean) * root, (targets - target_mean) * root
    power, axes = np.linalg.eigh(x.T @ x)
    spanned = power > 1e-12 * max(power[-1], 1e-12)
    power, axes = power[spanned], axes[:, spanned]
    scores = x @ axes  # (N, R)
    projected = scores.T @ y  # (R, H)
    shrink = 1 / (power[:, None] + PENALTIES)  # (R, penalties)
    kept_out = np.maximum(1 - root**2 / count - scores**2 @ shrink, 1e-9)  # 1 - leverage, (N, penalties)

    def misses(choice: np.ndarray) -> np.ndarray:
        return (y - scores @ (projected * shrink[:, choice])) / kept_out[:, choice] / root

    best = np.argmin([weights @ np.abs(misses(np.array([k]))) for k in range(len(PENALTIES))], axis=0)
    slopes = axes @ (projected * shrink[:, best])
    return np.vstack([slopes, target_mean - feature_mean @ slopes]), misses(best)
