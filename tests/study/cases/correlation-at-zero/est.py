import numpy as np


def cov(u, sill):
    return sill * np.exp(-u)


def field_variance(est, truth):
    return truth.covariance(1)[1, 1]


def lag1(est, truth):
    return truth.covariance(1)[1, 0]
