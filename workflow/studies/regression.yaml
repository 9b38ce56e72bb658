# Does a test of a covariate hold its level when the errors are spatially correlated?
study: regression
description: >-
  A response at 80 random sites is regressed on two covariates: dose, which is independent from site
  to site, and soil, which is a field. Soil has no effect, so a 5% test should reject 5% of the time.
  Least squares takes the errors as independent; REML fits their covariance.
seed: 1
replicates: 2000
metrics: [soil_rejection, soil_bias, soil_sd, soil_se, dose_coverage, dose_sd]

methods:
  least-squares: {estimator: least-squares}
  reml: {estimator: exact-likelihood, families: [exponential], nugget: true, restricted: true}

scenarios:
  # The errors are correlated over ever longer distances.
  - &design
    name: range-{range}
    sites: {pattern: uniform, count: 80}
    field: {model: exponential, range: 0.2, variance: 0.8, nugget: 0.2}
    covariates:
      dose: {model: normal}
      soil: {model: exponential, range: 0.2}
    mean: {intercept: 2, dose: 0.5, soil: 0}
    sweep: {range: [0.01, 0.05, 0.1, 0.2, 0.4]}
  # Soil is correlated with the errors, as when something unmeasured drives both.
  - <<: *design
    name: confounded-{covariates.soil.confounded}
    sweep: {covariates.soil.confounded: [0, 0.1, 0.2, 0.4]}

tables:
  - name: size
    caption: How often a 5% test finds an effect of soil, which has none
    rows: &scenarios
      - {scenario: range-*, label: "Errors of range {range}"}
      - {scenario: confounded-*, label: "Range 0.2, confounded by {covariates.soil.confounded}"}
    columns:
      - {label: Least squares, method: least-squares, metric: soil_rejection}
      - {label: REML, method: reml, metric: soil_rejection}
  - name: spread
    caption: The standard deviation of soil's coefficient, and the standard error that each method reports
    rows: *scenarios
    columns:
      - {label: "Least squares, true", method: least-squares, metric: soil_sd}
      - {label: "Least squares, reported", method: least-squares, metric: soil_se}
      - {label: "REML, true", method: reml, metric: soil_sd}
      - {label: "REML, reported", method: reml, metric: soil_se}
  - name: bias
    caption: Bias of soil's coefficient
    rows: *scenarios
    columns:
      - {label: Least squares, method: least-squares, metric: soil_bias}
      - {label: REML, method: reml, metric: soil_bias}
  - name: dose
    caption: Dose, which is not spatial. Coverage of its 95% interval, and its standard deviation
    rows: *scenarios
    columns:
      - {label: "Coverage, least squares", method: least-squares, metric: dose_coverage}
      - {label: "Coverage, REML", method: reml, metric: dose_coverage}
      - {label: "SD, least squares", method: least-squares, metric: dose_sd}
      - {label: "SD, REML", method: reml, metric: dose_sd}

figures:
  - kind: curves
    name: size
    caption: The size of the test of soil, against the range of the errors.
    scenarios: [range-*]
    x: range
    metrics: [soil_rejection]
  - kind: curves
    name: confounding
    caption: The size of the test and the bias of the coefficient, against soil's correlation with the errors.
    scenarios: [confounded-*]
    x: covariates.soil.confounded
    metrics: [soil_rejection, soil_bias]
    log: none
  - {kind: estimates, scenarios: [range-0.2, confounded-0.2], metrics: [soil_bias]}
  - {kind: zip, scenarios: [range-0.2, confounded-0.2], metrics: [soil_bias]}
  - {kind: fields, scenarios: [range-0.01, range-0.1, range-0.4]}
