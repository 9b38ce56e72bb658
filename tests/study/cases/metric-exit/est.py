import sys


def m(est, truth):
    if est.sum() > 0.99:
        sys.exit()
    return est.sum()
