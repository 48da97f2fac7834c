"""GPSR's iterations on a working set, given the set's Gram matrix.

The objective is |target - weights @ columns|^2 / 2 + tau * |weights|_1. ``correlations`` are the
products of the columns with the residual; the functions keep them in step with ``weights``.
"""

import numpy as np

from bcs_dask.compiled import inner, kernel

_STEP_RANGE = (1e-30, 1e30)  # as in Figueiredo, Nowak and Wright's GPSR-BB
_RIDGE = 1e-11  # relative; makes the Gram matrix of dependent columns invertible


@kernel
def multiply_chosen(columns: np.ndarray, chosen: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """``columns[chosen] @ vector`` without the copy. Four at once keep the memory busy."""
    products, last = np.empty(len(chosen) + 3), len(chosen) - 1
    for n in range(0, len(chosen), 4):
        a, b = columns[chosen[n]], columns[chosen[min(n + 1, last)]]
        c, d = columns[chosen[min(n + 2, last)]], columns[chosen[min(n + 3, last)]]
        of_a = of_b = of_c = of_d = vector.dtype.type(0)
        for i in range(len(vector)):
            of_a += a[i] * vector[i]
            of_b += b[i] * vector[i]
            of_c += c[i] * vector[i]
            of_d += d[i] * vector[i]
        products[n], products[n + 1], products[n + 2], products[n + 3] = of_a, of_b, of_c, of_d
    return products[: len(chosen)]


@kernel
def project_gradient(
    gram: np.ndarray,
    correlations: np.ndarray,
    weights: np.ndarray,
    tau: float,
    nonnegative: bool,
    n_steps: int,
) -> None:
    """Monotone Barzilai-Borwein steps on the split ``weights = up - down``, both non-negative."""
    n = len(weights)
    up, down = np.maximum(weights, 0.0), np.maximum(-weights, 0.0)
    move_up, move_down, change = np.zeros(n), np.zeros(n), np.empty(n)
    step = 1.0 / max(np.diag(gram).max(), _STEP_RANGE[0])
    for _ in range(n_steps):
        slope = length = curvature = 0.0
        for i in range(n):
            move_up[i] = max(-up[i], step * (correlations[i] - tau))
            slope += move_up[i] * (tau - correlations[i])
            length += move_up[i] ** 2
        if not nonnegative:
            for i in range(n):
                move_down[i] = max(-down[i], -step * (correlations[i] + tau))
                slope += move_down[i] * (tau + correlations[i])
                length += move_down[i] ** 2
        if slope >= 0.0:
            break
        change[:] = 0.0
        for i in range(n):
            move = move_up[i] - move_down[i]
            if move != 0.0:  # most weights stay at zero
                for j in range(n):
                    change[j] += move * gram[i, j]
        for i in range(n):
            curvature += (move_up[i] - move_down[i]) * change[i]
        share = -slope / curvature if curvature > -slope else 1.0
        for i in range(n):
            weights[i] = up[i] - down[i] + share * (move_up[i] - move_down[i])
            up[i], down[i] = max(weights[i], 0.0), max(-weights[i], 0.0)
            correlations[i] -= share * change[i]
        if curvature > 0.0:
            step = min(max(length / curvature, _STEP_RANGE[0]), _STEP_RANGE[1])


@kernel
def settle_support(
    gram: np.ndarray, correlations: np.ndarray, weights: np.ndarray, tau: float
) -> None:
    """Go to the exact minimum over the non-zero weights, dropping those that reach zero.

    Gradient steps find which columns matter, but crawl in sharing weight among near-copies.
    """
    support = np.flatnonzero(weights)
    n = len(support)
    if n == 0:
        return
    factor, pull = np.empty((n, n)), np.empty(n)
    for a in range(n):
        for b in range(n):
            factor[a, b] = gram[support[a], support[b]]
        factor[a, a] += _RIDGE * factor[a, a] + _STEP_RANGE[0]
        pull[a] = correlations[support[a]] - tau * np.sign(weights[support[a]])
    _factorise(factor)
    before = weights.copy()
    while n > 0:
        move = _solve_factored(factor, pull, n)
        share, blocking = 1.0, -1
        for a in range(n):
            weight = weights[support[a]]
            if weight * (weight + share * move[a]) < 0.0 or weight == 0.0:
                share, blocking = (-weight / move[a] if weight != 0.0 else 0.0), a
        for a in range(n):
            weights[support[a]] += share * move[a]
            pull[a] *= 1.0 - share
        if blocking < 0:
            break
        weights[support[blocking]] = 0.0
        for a in range(blocking, n - 1):
            support[a], pull[a] = support[a + 1], pull[a + 1]
        _drop_from_factor(factor, blocking, n)
        n -= 1
    for i in np.flatnonzero(before):
        moved = weights[i] - before[i]
        for j in range(len(weights)):
            correlations[j] -= moved * gram[i, j]


@inner
def _factorise(matrix: np.ndarray) -> None:
    """Cholesky's upper triangle, in place. Numba's own would import SciPy's linear algebra."""
    for a in range(len(matrix)):
        row = matrix[a, a:]
        for earlier in range(a):
            above, times = matrix[earlier, a:], matrix[earlier, a]
            for b in range(len(row)):
                row[b] -= times * above[b]
        root = np.sqrt(row[0])
        for b in range(len(row)):
            row[b] /= root


@inner
def _solve_factored(factor: np.ndarray, right: np.ndarray, n: int) -> np.ndarray:
    """Solve ``U.T @ U @ x = right`` for the leading n rows and columns of the upper triangle U."""
    x = right[:n].copy()
    for a in range(n):
        x[a] /= factor[a, a]
        solved, row, rest = x[a], factor[a, a + 1 : n], x[a + 1 :]
        for b in range(len(rest)):
            rest[b] -= solved * row[b]
    for a in range(n - 1, -1, -1):
        known, row, rest = 0.0, factor[a, a + 1 : n], x[a + 1 :]
        for b in range(len(rest)):
            known += row[b] * rest[b]
        x[a] = (x[a] - known) / factor[a, a]
    return x


@inner
def _drop_from_factor(factor: np.ndarray, dropped: int, n: int) -> None:
    """Take a column out of a Cholesky factor, and rotate the rest back into a triangle."""
    for a in range(n):
        row = factor[a, max(dropped, a - 1) : n]
        for b in range(len(row) - 1):
            row[b] = row[b + 1]
    for a in range(dropped, n - 1):
        upper, lower = factor[a, a : n - 1], factor[a + 1, a : n - 1]
        radius = np.hypot(upper[0], lower[0])
        cos, sin = upper[0] / radius, lower[0] / radius
        for b in range(len(upper)):
            upper[b], lower[b] = cos * upper[b] + sin * lower[b], cos * lower[b] - sin * upper[b]
