# A study in version 1 of the format. study-1.csv is the summary that release 0.1.0 gave for it.
version: 1
study: stored
seed: 7
replicates: 4
chunk_size: 3
description: Every kind of key.
metrics: [frobenius, study_1.py:rmse]
methods:
  cls: {estimator: cls, isotropic: true, max_dim: 4, note: A remark.}
  kriging: {estimator: kriging, family: true-field, replicates: 3}
  mine-{shrink}: {estimator: study_1.py:jittered, sweep: {shrink: [0.5, 1]}}
  sample: {estimator: sample-covariance}
  ridge: {estimator: study_1.py:ridge}
scenarios:
  - name: matern-{kappa}
    field: {model: matern, range: 2}
    sweep: {kappa: [0.5, 1]}
    shape: [12, 12]
    loss_square: 7
    methods: [cls, kriging]
    metrics: [bias, variance, dimension]
  - name: own
    field: {model: study_1.py:cauchy, range: 1.5, nugget: 0.1, alpha: 2}
    shape: [12, 10]
    n: 2
    missing: 0.1
    methods: [{name: cls, max_dim: 2}, mine-*]
  - name: torus
    field: {model: gmrf-disc, radius: 1, phi: 0.2}
    shape: [10, 10]
    boundary: torus
    methods: [cls]
  - name: sites
    field: {model: gmrf, stencil: [0.3, 0, 0.3]}
    shape: [5]
    boundary: free
    n: 30
    replicates: 3
    methods: [sample, ridge]
tables:
  - {name: risks, scale: 100, columns: [matern-*], rows: [kriging, {method: cls, metric: oracle_ratio}]}
figures:
  - {kind: curves, x: kappa, scenarios: [matern-*]}
