# Zhu and Liu (2009), Tables 1-3 and Figure 4. docs/stations.md says what is inferred, and why.
study: zhu-liu2009
description: Tables 1-3 and Figure 4 of Zhu and Liu (2009). The risk is the entropy loss.
seed: 1
replicates: 1000
published: ../published/zhu-liu2009.csv
metrics: [correct_zeros, correct_nonzeros]

methods:
  "{weights}-{ordering}":
    estimator: cholesky-lasso
    tuning: validation # on a second sample of the same size
    sweep:
      weights: [constant, distance]
      ordering: [default, natural, minimum-degree-plain, random, minimum-degree]
  squared-distance: {estimator: cholesky-lasso, tuning: validation, ordering: default, power: 2}
  adaptive-weights: {estimator: cholesky-lasso, tuning: validation, ordering: default, weights: adaptive}
  shrunk-to-stationary: {estimator: cholesky-lasso, tuning: validation, shrink_to: stationary}
  tuned-by-{tuning}:
    estimator: cholesky-lasso
    ordering: default
    sweep: {tuning: [cv, aic, bic]}
  sample-covariance: {estimator: sample-covariance}
  exponential: {estimator: exponential-covariance}
  ledoit-wolf: {estimator: ledoit-wolf}
  graphical-lasso: {estimator: graphical-lasso, replicates: 200}

scenarios:
  - name: stationary-inferred-{n}
    note: The paper does not state its stationary model; the coefficient 0.23 is inferred from Table 1.
    field: {model: gmrf-disc, radius: 1, phi: 0.23}
    sweep: {n: [50, 100]}
    shape: [5, 5]
    boundary: free
  - name: nonstationary-stand-in-{n}
    note: The paper only draws its non-stationary model; this is a stand-in, tuned to resemble Table 3.
    field:
      model: gmrf-regions
      regions:
        - columns: [1, 4]
          stencil: [[0, 0.075, 0], [0.075, 0, 0.075], [0, 0.075, 0]]
        - columns: [3, 4]
          stencil: [[0.205, 0.205, 0.205], [0.205, 0, 0.205], [0.205, 0.205, 0.205]]
    sweep: {n: [50, 100, 200]}
    shape: [5, 5]
    boundary: free
    methods: ["*-default", squared-*, adaptive-*, shrunk-*, sample-*, exponential, ledoit-wolf, graphical-*]

tables:
  - name: table1
    caption: Entropy loss on the stationary model (inferred)
    rows:
      - {label: T = 50 CW, scenario: stationary-inferred-50, values: {weights: constant}}
      - {label: T = 50 DW, scenario: stationary-inferred-50, values: {weights: distance}}
      - {label: T = 100 CW, scenario: stationary-inferred-100, values: {weights: constant}}
      - {label: T = 100 DW, scenario: stationary-inferred-100, values: {weights: distance}}
    columns:
      - {label: Default, method: "{weights}-default"}
      - {label: Natural, method: "{weights}-natural"}
      - {label: Mindeg, method: "{weights}-minimum-degree-plain"}
      - {label: Random, method: "{weights}-random"}
      - &sc {label: SC, method: sample-covariance}
      - &exp {label: EXP, method: exponential}
  - name: table2
    caption: Correct zeros (CZ) and non-zeros (CN) on the stationary model (inferred), distance weights
    rows:
      - {label: T = 50 CZ, scenario: stationary-inferred-50, metric: correct_zeros}
      - {label: T = 50 CN, scenario: stationary-inferred-50, metric: correct_nonzeros}
      - {label: T = 100 CZ, scenario: stationary-inferred-100, metric: correct_zeros}
      - {label: T = 100 CN, scenario: stationary-inferred-100, metric: correct_nonzeros}
    columns:
      - {label: Default, method: distance-default}
      - {label: Natural, method: distance-natural}
      - {label: Mindeg, method: distance-minimum-degree-plain}
      - {label: Random, method: distance-random}
  - name: table3
    caption: The non-stationary model (a stand-in)
    decimals: 3
    rows:
      - {label: T = 50 Entropy, scenario: nonstationary-stand-in-50}
      - {label: T = 50 CZ, scenario: nonstationary-stand-in-50, metric: correct_zeros}
      - {label: T = 50 CN, scenario: nonstationary-stand-in-50, metric: correct_nonzeros}
      - {label: T = 100 Entropy, scenario: nonstationary-stand-in-100}
      - {label: T = 100 CZ, scenario: nonstationary-stand-in-100, metric: correct_zeros}
      - {label: T = 100 CN, scenario: nonstationary-stand-in-100, metric: correct_nonzeros}
      - {label: T = 200 Entropy, scenario: nonstationary-stand-in-200}
      - {label: T = 200 CZ, scenario: nonstationary-stand-in-200, metric: correct_zeros}
      - {label: T = 200 CN, scenario: nonstationary-stand-in-200, metric: correct_nonzeros}
    columns: [{label: PLIK, method: distance-default}, *sc, *exp]
  - name: tuning
    caption: Entropy loss by tuning rule, with distance weights
    rows:
      - {label: Best fixed penalty, method: distance-default, metric: oracle_risk}
      - {label: Validation set, method: distance-default}
      - {label: Cross-validation, method: tuned-by-cv}
      - {label: AIC, method: tuned-by-aic}
      - {label: BIC, method: tuned-by-bic}
    columns: [stationary-*]
  - name: rivals
    caption: Entropy loss of other weights and estimators
    rows:
      - "*-default"
      - constant-minimum-degree
      - distance-minimum-degree
      - squared-distance
      - adaptive-weights
      - shrunk-to-stationary
      - graphical-lasso
      - ledoit-wolf
    columns:
      - {label: Inferred T = 50, scenario: stationary-inferred-50}
      - {label: Inferred T = 100, scenario: stationary-inferred-100}
      - {label: Stand-in T = 50, scenario: nonstationary-stand-in-50}
      - {label: Stand-in T = 100, scenario: nonstationary-stand-in-100}
      - {label: Stand-in T = 200, scenario: nonstationary-stand-in-200}

figures:
  - {kind: published}
  - kind: risk-by-model
    name: tuning
    caption: Entropy loss against the penalty, and where each rule puts it (distance-default uses a validation set).
    scenarios: [stationary-*]
    methods: [distance-default, tuned-by-*]
  - kind: risks
    methods: ["*-default", squared-*, adaptive-*, shrunk-*, sample-*, exponential, ledoit-wolf, graphical-*]
