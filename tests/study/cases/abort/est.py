import os

import numpy as np

S = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0.0]])


def ls(x):
    a = x[:-2, 1:-1] + x[2:, 1:-1] + x[1:-1, :-2] + x[1:-1, 2:]
    return np.vdot(a, x[1:-1, 1:-1]) / np.vdot(a, a) * S


def f(x):
    if x[0, 0] < -1.2:
        os.abort()
    return ls(x)
