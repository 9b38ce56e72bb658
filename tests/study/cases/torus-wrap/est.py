import numpy as np


def f(x):
    t = np.zeros((11, 11))
    t[0, 5] = t[10, 5] = 0.5  # lag 5 is the cell itself
    return t
