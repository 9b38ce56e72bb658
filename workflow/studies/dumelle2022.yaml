# Dumelle, Higham, Ver Hoef, Olsen and Madsen (2022), A comparison of design-based and model-based
# approaches for finite population spatial sampling and inference.
#
# The published values are the rows of the paper's supporting tables for random sites and simple
# random samples, as in the authors' repository USEPA/DvMsp (MIT licence). They tabulate bias as
# truth less estimate; the CSV has the opposite sign, which is ours. They give no Monte Carlo errors,
# and dropped ten failed trials at n = 200. In the CSV, the table S stands for those supporting tables.
study: dumelle2022
description: >-
  The mean of 900 sites, estimated from a simple random sample of n: by the sample mean (SRS-DB,
  design-based), or by block kriging after REML (SRS-MB, model-based). The published values are from
  Dumelle, Higham, Ver Hoef, Olsen and Madsen (2022), with the sign of the bias reversed. A scenario's
  name gives the response, the percentage of the variance that is spatial, and n.
seed: 1
replicates: 2000
published: ../published/dumelle2022.csv
metrics: [average_bias, average_rmse, average_coverage]

methods:
  SRS-DB: {estimator: least-squares}
  SRS-MB: {estimator: exact-likelihood, families: [exponential], nugget: true, restricted: true}

# The range is sqrt(2) / 3, and the variance and the nugget add up to 2. For a skewed response they
# add up to log 2, so that its exponential has variance 2.
scenarios:
  - &design
    name: normal-0-n{observed}
    sites: {pattern: uniform, count: 900}
    sweep: {observed: [50, 100, 200]}
    field: {model: exponential, variance: 0, nugget: 2}
  - <<: *design
    name: normal-50-n{observed}
    field: {model: exponential, range: 0.4714045, variance: 1, nugget: 1}
  - <<: *design
    name: normal-90-n{observed}
    field: {model: exponential, range: 0.4714045, variance: 1.8, nugget: 0.2}
  - <<: *design
    name: skewed-0-n{observed}
    field: {model: exponential, variance: 0, nugget: 0.6931472}
    transform: exp
  - <<: *design
    name: skewed-50-n{observed}
    field: {model: exponential, range: 0.4714045, variance: 0.3465736, nugget: 0.3465736}
    transform: exp
  - <<: *design
    name: skewed-90-n{observed}
    field: {model: exponential, range: 0.4714045, variance: 0.6238325, nugget: 0.0693147}
    transform: exp

tables:
  - name: bias
    caption: Bias of the estimated mean
    decimals: 4
    rows: &rows
      - {scenario: normal-0-*, label: "Normal, 0% spatial, n = {observed}"}
      - {scenario: normal-50-*, label: "Normal, 50% spatial, n = {observed}"}
      - {scenario: normal-90-*, label: "Normal, 90% spatial, n = {observed}"}
      - {scenario: skewed-0-*, label: "Skewed, 0% spatial, n = {observed}"}
      - {scenario: skewed-50-*, label: "Skewed, 50% spatial, n = {observed}"}
      - {scenario: skewed-90-*, label: "Skewed, 90% spatial, n = {observed}"}
    columns: [{method: "*", label: "{method}", metric: average_bias}]
  - name: rmse
    caption: Root mean squared error of the estimated mean
    decimals: 4
    rows: *rows
    columns: [{method: "*", label: "{method}", metric: average_rmse}]
  - name: coverage
    caption: Coverage of 95% intervals for the mean
    decimals: 3
    rows: *rows
    columns: [{method: "*", label: "{method}", metric: average_coverage}]

figures:
  - {kind: published}
  - {kind: risks, name: accuracy, metrics: [average_rmse, average_coverage]}
  - {kind: fields, scenarios: ["*-n200"]}
