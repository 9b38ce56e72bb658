"""Whole lasso paths, as straight pieces between the penalties at which the active set changes."""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array


class LassoPaths(NamedTuple):
    """Piece k of problem i holds from the penalty ``knots[k, i]`` down to ``knots[k + 1, i]``.

    On it ``b = u - mu v`` and ``RSS = R0 + q mu^2``. The last piece ends at 0.
    """

    knots: Array
    rss: Array  # R0
    curvature: Array  # q
    norm: Array  # the weighted l1 norm is norm - q mu
    lines: Array  # (2, pieces of all problems, predictors): u and v, zero off the active set
    first_line: Array  # piece k of problem i is line first_line[k] + i; other lines are void
    responses: Array

    @np.errstate(all="ignore")  # void lines can hold anything
    def residual_quadratics(self, gram: Array) -> Array:
        """Each line's RSS on other data, as the terms in 1, mu and mu^2.

        ``gram`` holds each group's sums of products in those data. With G those of the
        predictors, and g theirs with the response y, ``RSS = y'y - 2 g'b + b'G b``.
        """
        groups, size = len(gram), self.lines.shape[-1]
        u, v = self.lines.reshape(2, -1, groups, size).swapaxes(1, 2)  # (group, line, predictor)
        # Within a group, each step of the homotopy added one line for each row still running.
        starts = self.first_line // groups
        line = np.arange(starts[-1])
        row = line - starts[:-1].repeat(np.diff(starts))
        response = self.responses[row]

        terms = np.empty((3, len(line), groups))
        constant, linear, square = terms.swapaxes(1, 2)
        product = u @ gram[:, :size]
        u_g, u_G_u, u_G_v = product[:, line, response], _dot(product, u), _dot(product, v)
        np.matmul(v, gram[:, :size], out=product)
        v_g, v_G_v = product[:, line, response], _dot(product, v)
        constant[:] = u_G_u - 2 * u_g + gram[:, response, response]
        linear[:] = 2 * (v_g - u_G_v)
        square[:] = v_G_v
        return terms.reshape(3, -1)


def _dot(product: Array, vectors: Array) -> Array:
    """Over the predictors: the last column of ``product`` is only ever a response."""
    return np.einsum("...k,...k->...", product[..., :-1], vectors)
