"""Formulas printed in Verzelen (2010), as metrics to set beside the simulated variance."""

import numpy as np


def equation_33(theta, truth):
    """Example 4.8, for the isotropic four-neighbor field."""
    return 2 * truth.sigma2**2 * truth.theta.max() / truth.covariance(1)[1, 0]


def printed_limit(theta, truth):
    """What Example 4.8 says that (33) is equivalent to, as theta tends to 1/4."""
    return 16 * truth.sigma2 * (1 - 4 * truth.theta.max()) / np.log(16)


def inverse_gap(theta, truth):
    """1 / (1 - |theta|_1), which is 1 / (1 - 4 alpha) in Example 4.9."""
    return 1 / (1 - np.abs(truth.theta).sum())
