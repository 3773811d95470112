"""The outlier problem from its definition, with dense matrices and none of the toolkit's numerics."""

from itertools import combinations, product

import numpy as np
from scipy.linalg import null_space

import unmask
from unmask.data.series import as_series
from unmask.models.noise.noise import Noise
from unmask.models.setup import Setup
from unmask.models.treatment.treatment import Treatment


def psi_weights(process, count):
    """The moving-average weights of the stationary part."""
    psi = np.zeros((count, process.width, process.width))
    psi[0] = np.eye(process.width)
    for j in range(1, count):
        psi[j] = process.ma[j - 1] if j <= len(process.ma) else 0
        for lag in range(1, min(j, len(process.ar)) + 1):
            psi[j] += process.ar[lag - 1] @ psi[j - lag]
    return psi


def stationary_covariance(process, n, memory=1500, scale=None):
    psi = psi_weights(process, memory + n)
    if scale is not None:  # the past is as noisy as the first time
        lags = np.arange(n)[:, None] - np.arange(-300, n)
        loadings = (psi @ np.linalg.cholesky(process.cov))[lags.clip(0)] * (lags >= 0)[:, :, None, None]
        loadings *= np.r_[np.full(300, scale[0]), scale][:, None, None]
        root = loadings.swapaxes(1, 2).reshape(n * process.width, -1)
        return root @ root.T
    lagged = [np.einsum("jab,bc,jdc->ad", psi[h : h + memory], process.cov, psi[:memory]) for h in range(n)]
    return np.block([[lagged[i - j] if i >= j else lagged[j - i].T for j in range(n)] for i in range(n)])


def difference_matrix(process, n):
    """Square, with zeros before the first row."""
    matrix = np.eye(n)
    for lag in [1] * process.diff + [process.period] * process.seasonal_diff:
        matrix = (np.eye(n) - np.eye(n, k=-lag)) @ matrix
    return matrix


def precision(process, n, missing=None, regressors=None, scale=None):
    """The precision of the observed values, with any unknown level and any regression projected out."""
    width, lost = process.width, process.diff + process.seasonal_diff * (process.period or 0)
    integrate = np.kron(np.linalg.inv(difference_matrix(process, n)), np.eye(width))
    free = integrate[:, : lost * width]
    if regressors is not None:
        free = np.hstack([free, np.kron(regressors, np.eye(width))])
    seen = np.ones(n * width, bool) if missing is None else ~missing.ravel()
    contrasts = null_space(free[seen].T) if free.size else np.eye(seen.sum())
    # Any basis of contrasts will do. This one has an orthonormal image, which saves many digits.
    image, triangle = np.linalg.qr(integrate[seen].T @ contrasts)
    contrasts = np.linalg.solve(triangle.T, contrasts.T).T
    inner = np.linalg.inv(image.T @ stationary_covariance(process, n, scale=scale) @ image)
    result = np.zeros_like(integrate)
    result[np.ix_(seen, seen)] = contrasts @ inner @ contrasts.T
    return result


def column(process, n, position, kind, decay=0.7, period=None):
    """The effect of a unit outlier in each variable: (n * width, width)."""
    lag = np.arange(n) - position
    if kind == "IO":
        effect = np.zeros((n, process.width, process.width))
        effect[position:] = psi_weights(process, n - position)
        effect = np.linalg.solve(difference_matrix(process, n), effect.reshape(n, -1))
        return effect.reshape(-1, process.width)
    shape = {
        "AO": lambda: lag == 0,
        "LS": lambda: 1,
        "TC": lambda: decay ** np.abs(lag),
        "RS": lambda: lag + 1,
        "SLS": lambda: lag % period == 0,
    }[kind]() * (lag >= 0)
    return np.kron(shape[:, None], np.eye(process.width))


def explained(gram, score):
    variances, axes = np.linalg.eigh(gram)
    used = variances > 1e-9
    return float(((axes.T @ score)[used] ** 2 / variances[used]).sum())


def brute_force(process, values, types, cost, *, discount=0.0, most=None, known=(), scale=None):
    """Every pattern as (objective, ((position, type), ...)), best first."""
    n, width, missing = len(values), process.width, np.isnan(values)
    weights = precision(process, n, missing, scale=scale)
    taken = {position for position, _ in known}
    times = [t for t in range(n) if not missing[t].all() and t not in taken]
    listed = [*known, *product(times, types)]
    columns = np.hstack([column(process, n, *item) for item in listed])
    gram, score = columns.T @ weights @ columns, columns.T @ weights @ np.nan_to_num(values).ravel()
    cells = {item: range(index * width, (index + 1) * width) for index, item in enumerate(listed)}

    def gain(pattern):
        used = [cell for item in (*known, *pattern) for cell in cells[item]]
        return explained(gram[np.ix_(used, used)], score[used]) if used else 0.0

    ranking, baseline = [], gain(())
    for size in range((len(times) if most is None else most) + 1):
        for positions, kinds in product(combinations(times, size), product(types, repeat=size)):
            pattern = tuple(zip(positions, kinds, strict=True))
            patches = sum(kind == "AO" and (t + 1, "AO") in pattern for t, kind in pattern)
            ranking.append((baseline - gain(pattern) + size * cost - patches * discount, pattern))
    return sorted(ranking)


def random_process(rng, width, p, q=0, **settings):
    """A stationary, invertible process with correlated noise."""

    def stable(order):
        matrices = rng.normal(size=(order, width, width))
        if not order:
            return matrices
        top = np.vstack([np.hstack(list(matrices)), np.eye((order - 1) * width, order * width)])
        shrink = rng.uniform(0.3, 0.9) / np.abs(np.linalg.eigvals(top)).max()
        return matrices * shrink ** np.arange(1, order + 1)[:, None, None]

    root = rng.normal(size=(width, width)) * 0.4
    return unmask.Process(stable(p), -stable(q), np.eye(width) + root @ root.T, **settings)


def problem_of(model, values, types, scale=None, **options):
    """The toolkit's own problem, to set against the above."""
    setup = Setup.build(as_series(values), types, period=model.season, **options)
    return model.fit_to(setup if scale is None else setup.treated(Treatment(noise=Noise(scale)))).problem
