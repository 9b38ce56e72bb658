"""The result of ``gmrfselect.fit``."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gmrfselect.arrays import Shape
from gmrfselect.errors import InputError, require_flags
from gmrfselect.grids import storage
from gmrfselect.grids.alignment import aligned
from gmrfselect.grids.inputs import as_generator, as_path
from gmrfselect.grids.model import FittedModel
from gmrfselect.io.atomic import write_text
from gmrfselect.normality import untransformed

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(FittedModel):
    """A fitted stationary Gaussian Markov random field, as ``gmrfselect.fit`` returns it.

    Given all other cells, cell ``s`` is normal with mean ``sum(theta[h] * x[s + h])`` and
    variance ``sigma2``, once the trend is removed.

    Attributes
    ----------
    theta : numpy.ndarray
        The stencil: the weight at each offset ``h``, with offset 0 in the middle.
    sigma2 : float
        The conditional variance.
    order, dimension : int
        The selected neighborhood and its number of coefficients. "multiscale" and "adaptive"
        average over neighborhoods, and report the one with most weight.
    path : pandas.DataFrame
        Each candidate neighborhood's order, dimension, nodes, criterion and, if they were
        averaged, weight. For "multiscale" it is that of the adaptive fit that it starts from.
    standard_errors : numpy.ndarray
        Like ``theta``: those of least squares in the selected neighborhood, and NaN outside it.
    method, boundary, isotropic, shape, n
        What was fitted: the arguments of ``fit``, the grid's shape and the observations.
    gaps : {"none", "dropped", "em"}
        How least squares treated gaps: by dropping the cells beside them, or by imputing them.
    on_boundary : bool
        Whether the precision is singular, as least squares makes it on smooth data.
    transform : {None, "log", "sqrt"}
        The scale of ``theta``, ``sigma2``, the variogram, the precision and the plot. Fills and
        samples are in the data's own units.

    Examples
    --------
    >>> import numpy as np
    >>> import gmrfselect
    >>> x = np.random.default_rng(0).normal(size=(30, 30)).cumsum(axis=0).cumsum(axis=1)
    >>> fit = gmrfselect.fit(x)
    >>> fit.method, fit.shape
    ('multiscale', (30, 30))
    """

    def __repr__(self) -> str:
        return (
            f"Fit(method={self.method!r}, order={self.order}, dimension={self.dimension}, "
            f"sigma2={self.sigma2:.4g})"
        )

    def summary(self) -> str:
        """The fit in words and numbers, as ``gmrfselect fit`` prints it.

        Returns
        -------
        str

        Examples
        --------
        >>> fit = gmrfselect.fit(np.random.default_rng(0).normal(size=200).cumsum(), ndim=1)
        >>> "multiscale" in fit.summary()
        True
        """
        from gmrfselect.grids.summary import summarise

        return summarise(self)

    def predict(self, x: Any, return_std: bool = False, *, exclude: Any = None) -> Any:
        """Fill each gap of a grid with its mean given the observed cells.

        Parameters
        ----------
        x : array_like, pandas.DataFrame or xarray.DataArray
            The fitted grid or another like it, of any size, with NaN for gaps.
        return_std : bool, default=False
            Whether to give standard deviations too.
        exclude : array_like, pandas.DataFrame or xarray.DataArray, optional
            True at the cells that are neither used nor filled. By default the mask that ``fit``
            was given, which a saved fit does not hold; False for none.

        Returns
        -------
        filled
            In the form of ``x``.
        std
            Likewise, if asked for; 0 at observed cells. For "multiscale" it follows the local
            roughness of the data.

        Raises
        ------
        InputError
            If ``x`` is not a grid with this fit's number of axes, or has no observed cell.

        Examples
        --------
        >>> import numpy as np
        >>> import gmrfselect
        >>> x = np.random.default_rng(0).normal(size=(30, 30)).cumsum(axis=0).cumsum(axis=1)
        >>> x[10:15, 10:15] = np.nan
        >>> filled, std = gmrfselect.fit(x).predict(x, return_std=True)
        >>> bool(std[0, 0] == 0 < std[10, 10] < std[12, 12])
        True
        """
        from gmrfselect.grids.fills import Filling

        require_flags(return_std=return_std)
        filling = Filling.of(self, x, exclude)
        filled, std = filling.predicted(return_std)
        restore = filling.grid.restore
        return (
            (restore(filled, False), restore(std, True)) if return_std else restore(filled, False)
        )

    def precision(self, shape: Shape | None = None) -> "csr_array":
        """The inverse covariance of a grid's cells, ``(I - C(theta)) / sigma2``.

        On a window it is the precision given the cells outside, and is always positive definite.

        Parameters
        ----------
        shape : tuple of int, optional
            By default the fitted grid's.

        Returns
        -------
        scipy.sparse.csr_array
            For the cells in row-major order.

        Raises
        ------
        InputError
            If ``shape`` does not have this fit's number of axes, or has over 2**24 cells.

        Examples
        --------
        >>> fit = gmrfselect.fit(np.random.default_rng(0).normal(size=200).cumsum(), ndim=1)
        >>> fit.precision((50,)).shape
        (50, 50)
        """
        return self._gmrf.precision(self._checked(shape))

    def sample(
        self,
        shape: Shape | None = None,
        seed: int | np.random.Generator | None = None,
        *,
        given: Any = None,
        exclude: Any = None,
    ) -> Any:
        """Draw one grid from the fitted field, its trend included.

        Parameters
        ----------
        shape : tuple of int, optional
            By default the fitted grid's.
        seed : int or numpy.random.Generator, optional
            Makes the draw repeatable.
        given : array_like, pandas.DataFrame or xarray.DataArray, optional
            A grid with gaps, in place of ``shape``. The draw keeps its observed cells, and
            varies in the gaps as ``predict`` says that it may.
        exclude : array_like, pandas.DataFrame or xarray.DataArray, optional
            With ``given``, as for ``predict``.

        Returns
        -------
        numpy.ndarray
            Or the form of ``given``.

        Raises
        ------
        InputError
            If both ``shape`` and ``given`` are given, or the grid has over 2**24 cells.

        Examples
        --------
        >>> import numpy as np
        >>> import gmrfselect
        >>> x = np.random.default_rng(0).normal(size=(30, 30)).cumsum(axis=0).cumsum(axis=1)
        >>> x[10:15, 10:15] = np.nan
        >>> draw = gmrfselect.fit(x).sample(given=x, seed=1)
        >>> int(np.sum(draw != x))
        25
        """
        from gmrfselect.grids.fills import Filling, warn_of_short_sight

        generator = as_generator(seed)
        if given is None:
            if exclude is not None:
                raise InputError("'exclude' marks cells of 'given'. Pass both, or neither.")
            shape = self._checked(shape)
            warn_of_short_sight(self, "its samples")
            drawn = self._gmrf.sample(shape, generator) + self._trend.on(shape)
            return untransformed(drawn, self.transform)
        if shape is not None:
            raise InputError("A draw takes its shape from 'given'. Leave out 'shape'.")
        filling = Filling.of(self, given, exclude)
        return filling.grid.restore(next(filling.draws(1, generator)), False)

    def plot(self, x: Any = None) -> "Figure":
        """Draw the data, the fit and its residuals, to judge it by.

        Parameters
        ----------
        x : array_like, optional
            The grid. A loaded fit needs it, since a saved fit does not hold the data.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the fit was loaded and ``x`` is not given.

        Examples
        --------
        >>> fit = gmrfselect.fit(np.random.default_rng(0).normal(size=200).cumsum(), ndim=1)
        >>> fit.plot().savefig("fit.png")
        """
        from gmrfselect.grids.diagnostics import diagnostics

        if x is not None:
            grid, mean = aligned(self, x)
            return diagnostics(self, grid.observations - mean, mean, grid.axes)
        if self._centred is None:
            raise InputError("A saved fit does not hold the data. Pass the grid: plot(x).")
        return diagnostics(self, self._centred, self._trend.on(self.shape), self._origin.axes)

    def save(self, path: str | Path) -> None:
        """Write the fit, without the data, as JSON.

        Parameters
        ----------
        path : str or pathlib.Path

        Examples
        --------
        >>> fit = gmrfselect.fit(np.random.default_rng(0).normal(size=200).cumsum(), ndim=1)
        >>> fit.save("fit.json")
        """
        write_text(as_path(path), storage.to_json(self))

    @classmethod
    def load(cls, path: str | Path) -> "Fit":
        """Read a fit that this release or an earlier one saved.

        Parameters
        ----------
        path : str or pathlib.Path

        Returns
        -------
        Fit

        Raises
        ------
        InputError
            If the file is not a saved fit, or is damaged.

        Examples
        --------
        >>> fit = gmrfselect.fit(np.random.default_rng(0).normal(size=200).cumsum(), ndim=1)
        >>> fit.save("fit.json")
        >>> gmrfselect.Fit.load("fit.json").shape
        (200,)
        """
        return cls(**storage.load(as_path(path)))
