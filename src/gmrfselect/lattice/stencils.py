"""Centred stencils: arrays with odd sides, indexed by the offset from their middle cell."""

import numpy as np

from gmrfselect.arrays import Array, Shape


def offsets(shape: Shape) -> Array:
    """The offset of every cell of a stencil, as ``(*shape, ndim)`` integers."""
    return np.moveaxis(np.indices(shape), 0, -1) - np.array(shape) // 2


def resize(stencils: Array, shape: Shape) -> Array:
    """Pad with zeros, or crop, the trailing axes about their centre."""
    lead = stencils.shape[: stencils.ndim - len(shape)]
    resized: Array = np.zeros(lead + shape)
    source, target = [slice(None)] * len(lead), [slice(None)] * len(lead)
    for old, new in zip(stencils.shape[len(lead) :], shape, strict=True):
        kept = min(old, new)
        source.append(slice((old - kept) // 2, (old + kept) // 2))
        target.append(slice((new - kept) // 2, (new + kept) // 2))
    resized[tuple(target)] = stencils[tuple(source)]
    return resized


def residual_filter(stencils: Array, ndim: int) -> Array:
    """The filter that turns a field into its prediction errors: 1 at the centre, less theta."""
    return resize(np.ones((1,) * ndim), stencils.shape[-ndim:]) - stencils


def wrap(stencil: Array, torus: Shape) -> Array:
    """Lay a stencil on a torus with its centre at the origin; offsets that coincide add up."""
    wrapped = np.zeros(torus)
    np.add.at(wrapped, tuple(np.moveaxis(offsets(stencil.shape) % torus, -1, 0)), stencil)
    return wrapped


def unwrap(periodic: Array, shape: Shape) -> Array:
    """Read a periodic function, given from the origin, at the offsets of a stencil."""
    sides = zip(shape, periodic.shape, strict=True)
    return periodic[np.ix_(*[(np.arange(side) - side // 2) % period for side, period in sides])]


def copies_on_torus(shape: Shape, torus: Shape) -> Array:
    """How many offsets of the stencil fall on the same node of the torus as each one."""
    return unwrap(wrap(np.ones(shape), torus), shape)


def lag_shape(shape: Shape) -> Shape:
    """The stencil that holds every difference between two cells of ``shape``."""
    return tuple(2 * side - 1 for side in shape)


def pair_matrix(by_lag: Array, points: Array) -> Array:
    """``by_lag[..., p - q]`` for all pairs of ``points``, from a centred table of lags."""
    shape = by_lag.shape[-points.shape[1] :]
    strides = np.cumprod((1, *shape[:0:-1]))[::-1]
    position = points @ strides
    flat = by_lag.reshape(*by_lag.shape[: -len(shape)], -1)
    return np.take(flat, position[:, None] - position + flat.shape[-1] // 2, axis=-1)


def is_symmetric(stencil: Array) -> bool:
    return bool(np.allclose(stencil, np.flip(stencil), rtol=0, atol=1e-12))
