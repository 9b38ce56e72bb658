# How well are a covariance's parameters estimated? docs/findings.md has the conclusions.
study: parameters
description: Exact likelihood against variogram fitting, for the range and the variance of a field.
seed: 1
replicates: 500

methods:
  likelihood: {estimator: exact-likelihood, families: true-field}
  # Cressie and Hawkins' robust variogram, at each distance up to 4 cells.
  robust-variogram: {estimator: kriging, family: true-field}
  # Matheron's, up to half the side of a 20 x 20 grid.
  classical-variogram: {estimator: kriging, family: true-field, variogram: matheron, max_lag: 10}
  scikit-gstat: {estimator: scikit-gstat, family: true-field, replicates: 200}

scenarios:
  - name: range-{range}
    field: {model: exponential}
    sweep: {range: [1, 3, 10]}
    shape: [20, 20]
    metrics: &errors
      [range_bias, range_rmse, range_coverage, variance_bias, variance_rmse, variance_coverage]
  - name: clouds
    field: &exponential {model: exponential, range: 3}
    shape: [20, 20]
    missing: {pattern: blobs, share: 0.25, size: 5}
    metrics: *errors
  - name: outliers
    field: *exponential
    shape: [20, 20]
    outliers: {share: 0.01, scale: 10}
    metrics: *errors
  - name: nugget
    field: {model: exponential, range: 3, nugget: 0.25}
    shape: [20, 20]
    metrics: *errors
    methods:
      - {name: likelihood, nugget: true}
      - {name: robust-variogram, nugget: true}
      - {name: classical-variogram, nugget: true}
      - {name: scikit-gstat, nugget: true}
  - name: matern
    field: {model: matern, range: 3, kappa: 1}
    shape: [20, 20]
    metrics: *errors
    methods: [likelihood, "*-variogram", {name: scikit-gstat, replicates: 100}]

  # Zhang (2004): one region, sampled ever more finely. The range is 0.3 of its side throughout.
  - name: finer-{shape}
    field: {model: exponential}
    sweep:
      - {shape: [10, 10], range: 3}
      - {shape: [15, 15], range: 4.5}
      - {shape: [20, 20], range: 6}
      - {shape: [30, 30], range: 9}
    metrics:
      - {metric: ../plugins/parameters.py:range_error, average: root}
      - {metric: ../plugins/parameters.py:variance_error, average: root}
      - {metric: ../plugins/parameters.py:ratio_error, average: root}
      - ../plugins/parameters.py:ratio_limit
    methods: [likelihood, robust-variogram]

tables:
  - name: range-bias
    caption: Bias of the estimated range, in cells, on a 20 x 20 grid
    rows: &fields [range-*, clouds, outliers, nugget, matern]
    columns: [{method: "*", label: "{method}", metric: range_bias}]
  - name: range-rmse
    caption: RMSE of the estimated range, in cells
    rows: *fields
    columns: [{method: "*", label: "{method}", metric: range_rmse}]
  - name: variance-bias
    caption: Bias of the estimated variance, whose true value is 1
    rows: *fields
    columns: [{method: "*", label: "{method}", metric: variance_bias}]
  - name: variance-rmse
    caption: RMSE of the estimated variance, whose true value is 1
    rows: *fields
    columns: [{method: "*", label: "{method}", metric: variance_rmse}]
  - name: coverage
    caption: How often the likelihood's 95% interval holds the true value
    rows: *fields
    columns:
      - {label: Range, method: likelihood, metric: range_coverage}
      - {label: Variance, method: likelihood, metric: variance_coverage}
  - name: zhang
    caption: RMSE as a share of the true value, as one region is sampled more finely
    rows: [{scenario: "finer-*", label: "{shape}"}]
    columns:
      - {label: Range, method: likelihood, metric: range_error}
      - {label: Variance, method: likelihood, metric: variance_error}
      - {label: Variance / range, method: likelihood, metric: ratio_error}
      - {label: Its limit in theory, method: likelihood, metric: ratio_limit}
      - {label: "Variance / range, by the variogram", method: robust-variogram, metric: ratio_error}
  - name: risk
    caption: The risk of predicting one cell with the fitted covariance
    scale: 100
    rows: *fields
    columns: [{method: "*"}]

figures:
  - {kind: risks, name: errors, scenarios: *fields, metrics: [range_rmse, variance_rmse]}
  - kind: risks
    name: coverage
    scenarios: *fields
    methods: [likelihood]
    metrics: [range_coverage, variance_coverage]
  - kind: curves
    name: zhang
    scenarios: [finer-*]
    methods: [likelihood]
    metrics: [range_error, variance_error, ratio_error, ratio_limit]
