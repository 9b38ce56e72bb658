"""Sums of lagged products on a torus, at short lags, in time linear in the rows."""

from math import prod

import numpy as np

from gmrfselect.arrays import Array, Shape, blocks


def lagged_products(x: Array, lags: Shape) -> Array:
    """``sum(x[s] x[s + h])`` over observations and cells, for the offsets of a centred stencil.

    ``x`` is ``(batch, n, *torus)``. Strips of rows are transformed along the other axes, so a
    large grid stays in the cache and is never copied whole.
    """
    if x.ndim == 3:
        return lagged_products(x[..., None], (*lags, 1))[..., 0]
    rows, *rest = x.shape[2:]
    others = tuple(range(-len(rest), 0))
    reach = lags[0] // 2
    products = np.empty((len(x), *lags))
    wanted = np.ix_(
        *[(np.arange(k) - k // 2) % side for k, side in zip(lags[1:], rest, strict=True)]
    )
    strips = list(blocks(rows, x.shape[1] * min(prod(rest), 2**12)))
    for part in blocks(len(x), x[0].size):
        cross = sum(_cross_spectra(x[part], strip, reach) for strip in strips)
        ahead = np.fft.irfftn(cross, rest, axes=others)[(..., *wanted)]
        products[part, reach:] = ahead
        products[part, :reach] = np.flip(ahead[:, 1:], axis=(1, *others))
    return products


def _cross_spectra(x: Array, strip: slice, reach: int) -> Array:
    """The cross-spectrum of a strip's rows with those 0 to ``reach`` rows further on."""
    stop = strip.stop + reach
    if stop <= x.shape[2]:
        rows = x[:, :, strip.start : stop]
    else:
        rows = np.take(x, np.arange(strip.start, stop), axis=2, mode="wrap")
    spectra = np.moveaxis(np.fft.rfftn(rows, axes=range(3, x.ndim)), 2, -1)
    shifted = np.lib.stride_tricks.sliding_window_view(spectra, strip.stop - strip.start, axis=-1)
    return np.moveaxis(np.vecdot(shifted[..., :1, :], shifted).sum(axis=1), -1, 1)
