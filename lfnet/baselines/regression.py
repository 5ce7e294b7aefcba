"""Ridge regression in closed form, each output's penalty chosen by leave-one-out."""

import numpy as np

PENALTIES = np.logspace(-3, 5, 25)
FEW_INCOMPLETE = 0.05


def fit_ridge(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """(N, P) and (N, H), NaN where not measured -> (P + 1, H) coefficients, the intercept last."""
    measured = ~np.isnan(targets)
    complete = measured.all(axis=1)
    if complete.mean() >= 1 - FEW_INCOMPLETE:  # then one factorisation serves all outputs
        return _solve(features[complete], targets[complete])
    coefficients = np.zeros((features.shape[1] + 1, targets.shape[1]))
    patterns, pattern_of = np.unique(measured, axis=1, return_inverse=True)
    for number, rows in enumerate(patterns.T):
        if rows.any():
            outputs = pattern_of == number
            coefficients[:, outputs] = _solve(features[rows], targets[rows][:, outputs])
    return coefficients


def apply_ridge(features: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    # Row by row, because BLAS rounds differently for different batches.
    return np.stack([row @ coefficients[:-1] for row in features]) + coefficients[-1]


def _solve(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    count = len(features)
    feature_mean, target_mean = features.mean(axis=0), targets.mean(axis=0)
    x, y = features - feature_mean, targets - target_mean
    power, axes = np.linalg.eigh(x.T @ x)
    spanned = power > 1e-12 * max(power[-1], 1e-12)
    power, axes = power[spanned], axes[:, spanned]
    scores = x @ axes  # (N, R)
    projected = scores.T @ y  # (R, H)
    shrink = 1 / (power[:, None] + PENALTIES)  # (R, penalties)
    kept_out = np.maximum(1 - 1 / count - scores**2 @ shrink, 1e-9)  # 1 - leverage, (N, penalties)
    errors = [
        np.abs((y - scores @ (projected * shrink[:, [k]])) / kept_out[:, [k]]).mean(axis=0)
        for k in range(len(PENALTIES))
    ]
    weights = axes @ (projected * shrink[:, np.argmin(errors, axis=0)])
    return np.vstack([weights, target_mean - feature_mean @ weights])
