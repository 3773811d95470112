"""Cholesky factors of matrices that are banded but for their last rows.

Entry (i, j) is `values[base[i] + j]`, for j from `first[i]` to i. A column that adds nothing to the
earlier ones is dropped, and shows as a zero on the diagonal.
"""

import numpy as np

from unmask._compile import lean_kernel
from unmask._typing import Floats, Ints

PIVOT_TOLERANCE = 1e-10
"""A column is redundant if less than this share of its squared length is new."""
_WORTH_BLAS = 5_000_000  # multiplications, for which a matrix product outweighs copying the rows


def factorize(values: Floats, base: Ints, first: Ints, lengths: Floats, banded: int = 0) -> Floats:
    """Overwrite the matrix with its factor, and return its diagonal. `lengths` are the columns', squared.

    The rows after the first `banded` must be full.
    """
    pivots, full = np.empty(len(base)), base[banded:]
    if banded * len(full) ** 2 < _WORTH_BLAS:
        _factorize(values, base, first, lengths, pivots)
        return pivots
    _factorize(values, base[:banded], first, lengths, pivots)
    beside = np.stack([values[start : start + banded] for start in full], axis=1)
    substitute(values, base, first, beside, False)
    for row, (start, explained) in enumerate(zip(full, beside.T @ beside, strict=True)):
        values[start : start + banded] = beside[:, row]
        values[start + banded : start + banded + row + 1] -= explained[: row + 1]
    _factorize(values, full + banded, first[banded:], lengths[banded:], pivots[banded:])
    return pivots


@lean_kernel
def _factorize(values: Floats, base: Ints, first: Ints, lengths: Floats, pivots: Floats) -> None:
    for i in range(len(base)):
        for j in range(first[i], i + 1):
            total = values[base[i] + j]
            shared = max(first[i], first[j])
            left, right = np.uint64(base[i] + shared), np.uint64(base[j] + shared)  # unsigned, to vectorise
            for k in range(np.uint64(j - shared)):
                total -= values[left + k] * values[right + k]
            if j < i:
                pivot = values[base[j] + j]
                values[base[i] + j] = total / pivot if pivot > 0.0 else 0.0
            else:
                pivots[i] = np.sqrt(total) if total > PIVOT_TOLERANCE * lengths[i] else 0.0
                values[base[i] + i] = pivots[i]


@lean_kernel
def substitute(values: Floats, base: Ints, first: Ints, right: Floats, backward: bool) -> None:
    """Overwrite `right`, of shape (rows, k), with L⁻¹ right, or with L⁻ᵀ right if `backward`."""
    size, columns = right.shape
    for step in range(size):
        i = size - 1 - step if backward else step
        pivot, row, earlier = values[base[i] + i], right[i], np.uint64(first[i])
        weights, inverse = values[base[i] + first[i] : base[i] + i], 1.0 / pivot if pivot > 0.0 else 0.0
        if columns == 1:  # the same, in loops that vectorise along the row of the factor
            total = row[0]
            for j in range(np.uint64(0 if backward else len(weights))):
                total -= weights[j] * right[earlier + j, 0]
            row[0] = total = total * inverse
            for j in range(np.uint64(len(weights) if backward else 0)):
                right[earlier + j, 0] -= weights[j] * total
            continue
        for j in range(np.uint64(0 if backward else len(weights))):
            weight, other = weights[j], right[earlier + j]
            for column in range(columns):
                row[column] -= weight * other[column]
        for column in range(columns):
            row[column] *= inverse
        for j in range(np.uint64(len(weights) if backward else 0)):
            weight, other = weights[j], right[earlier + j]
            for column in range(columns):
                other[column] -= weight * row[column]


def selected_inverse(values: Floats, base: Ints, first: Ints, banded: int) -> Floats:
    """Return the inverse matrix at the stored entries, by Takahashi's recursion.

    `first` must not decrease over the first `banded` rows, and be zero after them.
    """
    inverse, size = np.zeros(len(values)), len(base)
    _invert(values, base, first, banded, inverse, np.empty(size, np.int64), np.empty(size), np.empty(size))
    return inverse


@lean_kernel
def _invert(
    values: Floats,
    base: Ints,
    first: Ints,
    banded: int,
    inverse: Floats,
    below: Ints,
    column: Floats,
    product: Floats,
) -> None:
    size = len(base)
    for j in range(size - 1, -1, -1):
        pivot = values[base[j] + j]
        if pivot == 0.0:
            continue
        count, i = 0, j + 1
        while i < size:
            if first[i] > j:
                i = banded
                continue
            if values[base[i] + i] > 0.0:
                below[count], column[count], product[count] = i, values[base[i] + j], 0.0
                count += 1
            i += 1
        # The inverse so far times this column, reading each stored entry once and along its row.
        for a in range(count):
            row = base[below[a]]
            total = inverse[row + below[a]] * column[a]
            for b in range(np.uint64(a)):
                entry = inverse[np.uint64(row + below[b])]
                total += entry * column[b]
                product[b] += entry * column[a]
            product[a] += total
        own = 1.0 / pivot
        for a in range(count):
            inverse[base[below[a]] + j] = -product[a] / pivot
            own += product[a] / pivot * column[a]
        inverse[base[j] + j] = own / pivot


def quadratic_forms(blocks: Floats, loadings: Floats, vectors: Floats) -> Floats:
    """Return v' (B - UU')⁻¹ v for each block B, loading U and vector v, dropping redundant columns."""
    count, width = vectors.shape
    forms = np.zeros(count)
    _add_forms(blocks, loadings, vectors, forms, np.empty((width, width)), np.empty(width))
    return forms


@lean_kernel
def _add_forms(
    blocks: Floats, loadings: Floats, vectors: Floats, forms: Floats, factor: Floats, solved: Floats
) -> None:
    count, width = vectors.shape
    for item in range(count):
        for i in range(width):
            rest = vectors[item, i]
            for j in range(i + 1):
                total = blocks[item, i, j]
                for k in range(loadings.shape[2]):
                    total -= loadings[item, i, k] * loadings[item, j, k]
                for k in range(j):
                    total -= factor[i, k] * factor[j, k]
                if j < i:
                    factor[i, j] = total * factor[j, j]
                    rest -= factor[i, j] * solved[j]
                else:  # the diagonal holds reciprocals
                    live = total > PIVOT_TOLERANCE * blocks[item, i, i] and total > 0.0
                    factor[i, i] = 1.0 / np.sqrt(total) if live else 0.0
            solved[i] = rest * factor[i, i]
            forms[item] += solved[i] * solved[i]


def inverse_forms(blocks: Floats, vectors: Floats) -> Floats:
    """Return v' B⁻¹ v for each block and vector. Singular blocks are welcome."""
    nothing = np.empty((*vectors.shape, 0))
    return quadratic_forms(np.ascontiguousarray(blocks), nothing, np.ascontiguousarray(vectors))


def dense_layout(size: int) -> tuple[Ints, Ints]:
    """Return `base` and `first` for a square matrix."""
    return np.arange(size) * size, np.zeros(size, np.int64)


def dense_factor(matrix: Floats) -> tuple[Floats, Floats]:
    """Return the factor of a semidefinite matrix, in the lower triangle of a copy, and its diagonal."""
    factor = np.array(matrix, order="C")
    return factor, factorize(factor.reshape(-1), *dense_layout(len(matrix)), matrix.diagonal().copy())
