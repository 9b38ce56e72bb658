"""The estimators that a study can name. Each is imported only when it is used."""

from importlib import import_module

from gmrfselect.estimators.base import Estimator

ESTIMATORS = {
    "multiscale": "multiscale.estimator.Multiscale",
    "adaptive": "neighborhood.adaptive.Adaptive",
    "cls": "neighborhood.cls.Cls",
    "aic": "neighborhood.likelihood.Aic",
    "bic": "neighborhood.likelihood.Bic",
    "kriging": "geostatistics.kriging.Kriging",
    "scikit-gstat": "geostatistics.scikit_gstat.ScikitGstat",
    "exact-likelihood": "geostatistics.exact_likelihood.ExactLikelihood",
    "least-squares": "geostatistics.least_squares.OrdinaryLeastSquares",
    "harmonic": "interpolation.methods.Harmonic",
    "thin-plate": "interpolation.methods.ThinPlate",
    "inverse-distance": "interpolation.methods.InverseDistance",
    "cholesky-lasso": "cholesky.methods.CholeskyLasso",
    "sample-covariance": "rivals.methods.SampleCovariance",
    "exponential-covariance": "rivals.methods.ExponentialCovariance",
    "ledoit-wolf": "rivals.methods.LedoitWolf",
    "graphical-lasso": "rivals.methods.GraphicalLasso",
}


def estimator_class(name: str) -> type[Estimator]:
    module, _, attribute = ESTIMATORS[name].rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), attribute)
