"""Ridge and kernel ridge regression in closed form, their penalties chosen by leave-one-out."""

import numpy as np

PENALTIES = np.logspace(-3, 5, 25)
KERNEL_PENALTIES = np.logspace(-5, 1, 13)
FEW_INCOMPLETE = 0.05
USUAL_RESIDUAL = 0.5  # the quantile of the residuals up to which a row has its full weight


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
    _, residuals = solve_ridge(features, targets, np.ones(len(features)))
    size = np.abs(residuals).mean(axis=1)
    usual = max(float(np.quantile(size, USUAL_RESIDUAL)), 1e-12)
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

    def residuals(choice: np.ndarray) -> np.ndarray:
        return (y - scores @ (projected * shrink[:, choice])) / kept_out[:, choice] / root

    best = np.argmin([weights @ np.abs(residuals(np.array([k]))) for k in range(len(PENALTIES))], axis=0)
    slopes = axes @ (projected * shrink[:, best])
    return np.vstack([slopes, target_mean - feature_mean @ slopes]), residuals(best)


def fit_kernel(
    features: np.ndarray, scale: np.ndarray, targets: np.ndarray, weights: np.ndarray, length: float
) -> dict[str, np.ndarray]:
    """(N, P), (P,), (N, H) and (N,). Rows that a linear fit misses by more than most weigh less still."""
    examples = (features * scale).astype(np.float32)  # which halves the saved model
    exact = examples.astype(float)
    weights = weights * outlier_weights(exact, targets)
    weights /= weights.mean()
    mean, root = weights @ targets / len(targets), np.sqrt(weights)[:, None]
    squares = (exact**2).sum(axis=1)
    gram = matern(squares[:, None] + squares - 2 * exact @ exact.T, length)
    power, axes = np.linalg.eigh(gram * root * root.T)
    projected = axes.T @ ((targets - mean) * root)  # (N, H)
    shrink = 1 / (power[:, None] + KERNEL_PENALTIES)  # (N, penalties)
    duals = [axes @ (projected * factors[:, None]) for factors in shrink.T]
    # A row's error when left out is its dual over its diagonal element of the inverse.
    pairs = zip(duals, (axes**2 @ shrink).T, strict=True)
    errors = [np.abs(root * dual / diagonal[:, None]).sum() for dual, diagonal in pairs]
    return {"scale": scale, "examples": examples, "duals": root * duals[np.argmin(errors)], "mean": mean}


def apply_kernel(features: np.ndarray, fit: dict[str, np.ndarray], length: float) -> np.ndarray:
    examples = fit["examples"].astype(float)
    squares = (examples**2).sum(axis=1)
    distances = (squares + row @ row - 2 * (examples @ row) for row in features * fit["scale"])  # row by row
    return np.stack([matern(row, length) @ fit["duals"] for row in distances]) + fit["mean"]


def matern(squared_distances: np.ndarray, length: float) -> np.ndarray:
    """Of smoothness 3/2. It works in place, since new matrices cost more than the arithmetic."""
    exponents = np.maximum(squared_distances, 0)
    np.sqrt(exponents, out=exponents)
    exponents *= -np.sqrt(3) / length
    kernel = np.exp(exponents)
    kernel *= np.subtract(1, exponents, out=exponents)
    return kernel
