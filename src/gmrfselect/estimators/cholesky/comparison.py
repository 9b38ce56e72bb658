"""The comparison of Zhu and Liu (2009), Table 4: leave one time out, and krige each site."""

import numpy as np
import pandas as pd
from sklearn.base import clone

from gmrfselect.errors import InputError
from gmrfselect.estimators.cholesky import baselines
from gmrfselect.estimators.cholesky.estimator import SpatialCholeskyLasso
from gmrfselect.estimators.cholesky.geometry import Sites
from gmrfselect.estimators.cholesky.tuning import FOLDS


def leave_one_out(model: SpatialCholeskyLasso, data: pd.DataFrame) -> pd.DataFrame:
    """Each site's mean squared prediction error (rows) under each method (columns).

    Means, covariances and the penalty all come from the other times alone. The sample
    covariance is NaN where there are too few times for it to have an inverse.
    """
    if len(data) <= FOLDS:
        raise InputError(f"The comparison needs more than {FOLDS} times; there are {len(data)}.")
    distances = Sites(model.locations, model.metric).distances
    closeness = 1 / np.where(distances > 0, distances, np.inf)
    x = data.to_numpy(float)
    errors: dict[str, list] = {}
    for time in range(len(x)):
        others = data.iloc[np.arange(len(x)) != time]
        mean = others.to_numpy(float).mean(axis=0)
        centred, left_out = (others.to_numpy(float) - mean)[None], x[time] - mean
        precisions = {
            "cholesky-lasso": clone(model).fit(others).precision_,
            "sample-covariance": baselines.sample_precision(centred)[0],
            "exponential": baselines.exponential_precision(centred, distances)[0],
        }
        predictions = {name: baselines.krige_each(q, left_out) for name, q in precisions.items()}
        predictions["inverse-distance"] = closeness @ left_out / closeness.sum(axis=1)
        for name, predicted in predictions.items():
            errors.setdefault(name, []).append((predicted - left_out) ** 2)
    return pd.DataFrame({name: np.mean(e, axis=0) for name, e in errors.items()}, data.columns)
