import numpy as np


def true_neighbors(est, truth):
    return np.count_nonzero(truth.theta)


def recall(est, truth):
    padded = np.pad(est, (len(truth.theta) - len(est)) // 2)
    return (padded[truth.theta != 0] != 0).mean()
