"""The weighted-L1 Cholesky estimator of Zhu and Liu (2009), and its extension to gaps."""
