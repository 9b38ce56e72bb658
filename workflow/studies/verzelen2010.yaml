# What Verzelen (2010) proves, computed and simulated. docs/reproduction.md has the conclusions.
study: verzelen2010
description: Table 2, the asymptotic variance, the minimal penalty and the rates of Verzelen (2010).
seed: 1
replicates: 1000
published: ../published/verzelen2010.csv

methods:
  order-{order}: {estimator: cls, sweep: {order: [1, 2, 3, 4]}}
  iso-order-{order}: {estimator: cls, isotropic: true, sweep: {order: [1, 2, 3, 4]}}
  penalty-{penalty}:
    estimator: cls
    max_dim: 60
    sweep: {penalty: [0.25, 0.5, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 3, 4, 6]}
  slope-heuristic: {estimator: cls, isotropic: true, max_dim: 60}
  adaptive: {estimator: adaptive, isotropic: true, max_dim: 60}
  # K rho^2 phi_max(Sigma) d / (n p^2). The theorem gives no usable K; 1 is a choice.
  theorem: {estimator: cls, isotropic: true, max_dim: 60, rho: 2, penalty: 1, phi_max: true-field}

scenarios:
  # rho(m) depends on the model and the torus, not on the data.
  - name: torus-50
    field: {model: gmrf-disc, radius: 1, phi: 0}
    shape: [50, 50]
    boundary: torus
    replicates: 2
    metrics: [largest_eigenvalue]
    methods: ["*order-*"]

  # Proposition 4.4 as n grows.
  - &limit
    name: example-4.5-n{n}
    field: {model: gmrf-disc, radius: 1, phi: 0}
    sweep: {n: [1, 2, 5, 20, 100]}
    shape: [12, 12]
    boundary: torus
    replicates: 4000
    metrics: [scaled_variance, asymptotic_variance]
    methods: [order-3]
  - <<: *limit
    name: example-4.8-n{n}
    field: {model: gmrf-disc, radius: 1, phi: 0.22}
    methods: [iso-order-1]
  - <<: *limit
    name: true-model-n{n}
    field: &twelve {model: gmrf-disc, radius: 2, phi: 0.075}
  - <<: *limit
    name: too-small-model-n{n}
    field: *twelve
    methods: [order-1]

  # Examples 4.8 and 4.9 as the l1 norm of theta tends to 1.
  - name: four-neighbors-{phi}
    field: {model: gmrf-disc, radius: 1}
    sweep: {phi: [0.15, 0.2, 0.23, 0.24, 0.245, 0.248, 0.249]}
    shape: [64, 64]
    n: 50
    boundary: torus
    metrics:
      - scaled_variance
      - asymptotic_variance
      - ../plugins/verzelen2010.py:equation_33
      - ../plugins/verzelen2010.py:printed_limit
      - ../plugins/verzelen2010.py:inverse_gap
    methods: [iso-order-1]
  - name: example-4.9-{phi}
    field: # phi is alpha, at the offsets (±p/4, ±p/4)
      model: gmrf
      stencil:
        - [1, 0, 0, 0, 0, 0, 1]
        - [0, 0, 0, 0, 0, 0, 0]
        - [0, 0, 0, 0, 0, 0, 0]
        - [0, 0, 0, 0, 0, 0, 0]
        - [0, 0, 0, 0, 0, 0, 0]
        - [0, 0, 0, 0, 0, 0, 0]
        - [1, 0, 0, 0, 0, 0, 1]
    sweep: {phi: [0.23, 0.24, 0.245, 0.248, 0.249]}
    shape: [12, 12]
    n: 200
    boundary: torus
    metrics: [scaled_variance, asymptotic_variance, ../plugins/verzelen2010.py:inverse_gap]
    methods: [iso-order-1]

  # The minimal penalty: Proposition 4.1 of the 2009 report.
  - name: minimal-penalty-phi-{phi}
    field: {model: gmrf-disc, radius: 1}
    sweep: {phi: [0, 0.2]}
    shape: [40, 40]
    boundary: torus
    replicates: 200
    metrics: [dimension]
    methods: [penalty-*]

  # Rates. With theta proportional to |h|^-(2s + 1), the bias decays like d^(-2s).
  - &rate
    name: sparse-n{n}
    field: {model: gmrf-disc, radius: 1.5, phi: 0.1}
    sweep: {n: [1, 4, 16, 64, 256]}
    shape: [40, 40]
    boundary: torus
    replicates: 200
    metrics: [dimension, bias, variance, frobenius]
    methods: [slope-heuristic, adaptive, theorem]
  - <<: *rate
    name: decay-s1-n{n}
    field: {model: gmrf-power, exponent: 3, phi: 0.9, radius: 19}
  - <<: *rate
    name: decay-s1.5-n{n}
    field: {model: gmrf-power, exponent: 4, phi: 0.9, radius: 19}

tables:
  - name: table2
    caption: The largest eigenvalue rho(m) of the four smallest models, for p = 50
    corner: Order
    decimals: 3
    rows:
      - {label: Anisotropic, scenario: torus-50, metric: largest_eigenvalue, values: {kind: order}}
      - {label: Isotropic, scenario: torus-50, metric: largest_eigenvalue, values: {kind: iso-order}}
    columns:
      - {label: 1, method: "{kind}-1"}
      - {label: 2, method: "{kind}-2"}
      - {label: 3, method: "{kind}-3"}
      - {label: 4, method: "{kind}-4"}
  - name: variance
    caption: n p² times the variance term on a 12 x 12 torus, and its limit by Proposition 4.4
    rows:
      - {label: Example 4.5, method: order-3, values: {field: example-4.5}}
      - {label: Example 4.8, method: iso-order-1, values: {field: example-4.8}}
      - {label: True model, method: order-3, values: {field: true-model}}
      - {label: Too small a model, method: order-1, values: {field: too-small-model}}
    columns:
      - {label: n = 1, scenario: "{field}-n1", metric: scaled_variance}
      - {label: n = 2, scenario: "{field}-n2", metric: scaled_variance}
      - {label: n = 5, scenario: "{field}-n5", metric: scaled_variance}
      - {label: n = 20, scenario: "{field}-n20", metric: scaled_variance}
      - {label: n = 100, scenario: "{field}-n100", metric: scaled_variance}
      - {label: Limit, scenario: "{field}-n100", metric: asymptotic_variance}
  - name: near-the-boundary
    caption: n p² times the variance term as the l1 norm of theta tends to 1 (Examples 4.8 and 4.9)
    rows: [four-neighbors-*, example-4.9-*]
    columns:
      - {label: 1 / (1 - 4 phi), method: iso-order-1, metric: inverse_gap}
      - {label: Simulated, method: iso-order-1, metric: scaled_variance}
      - {label: Proposition 4.4, method: iso-order-1, metric: asymptotic_variance}
      - {label: Equation (33), method: iso-order-1, metric: equation_33}
      - {label: Printed limit, method: iso-order-1, metric: printed_limit}
  - name: minimal-penalty
    caption: >-
      The selected dimension and the risk on a 40 x 40 torus, as the penalty grows. The true
      dimension is 0 for phi = 0, and 2 for phi = 0.2
    scale: 1000
    rows: [{label: "N = {penalty}", method: penalty-*}]
    columns:
      - {label: "Dimension, phi = {phi}", scenario: minimal-penalty-*, metric: dimension}
      - {label: "Risk, phi = {phi}", scenario: minimal-penalty-*}
  - name: adaptivity
    caption: Risk on a 40 x 40 torus
    scale: 1000
    rows: [sparse-*, decay-*]
    columns:
      - {label: Oracle, method: slope-heuristic, metric: oracle_risk}
      - {label: Slope heuristic, method: slope-heuristic}
      - {label: Adaptive, method: adaptive}
      - {label: Theorem 3.1, method: theorem}
  - name: risk-parts
    caption: The bias and the variance, which make up the risk, on a 40 x 40 torus
    scale: 1000
    decimals: 4 # a bias of 0 is computed only to rounding error
    rows: [sparse-*, decay-*]
    columns:
      - {label: Slope bias, method: slope-heuristic, metric: bias}
      - {label: Slope variance, method: slope-heuristic, metric: variance}
      - {label: Adaptive bias, method: adaptive, metric: bias}
      - {label: Adaptive variance, method: adaptive, metric: variance}
      - {label: Theorem bias, method: theorem, metric: bias}
      - {label: Theorem variance, method: theorem, metric: variance}
  - name: dimension
    caption: The selected dimension on a 40 x 40 torus
    rows: [sparse-*, decay-*]
    columns:
      - {label: Slope heuristic, method: slope-heuristic, metric: dimension}
      - {label: Adaptive, method: adaptive, metric: dimension}
      - {label: Theorem 3.1, method: theorem, metric: dimension}
  - name: distance
    caption: The squared distance from the true weights on a 40 x 40 torus
    scale: 1000
    rows: [sparse-*, decay-*]
    columns:
      - {label: Slope heuristic, method: slope-heuristic, metric: frobenius}
      - {label: Adaptive, method: adaptive, metric: frobenius}
      - {label: Theorem 3.1, method: theorem, metric: frobenius}

figures:
  - kind: curves
    name: variance
    scenarios: [example-4.5-*, example-4.8-*, true-model-*, too-small-*]
    metrics: [scaled_variance, asymptotic_variance]
    x: n
    log: x
  - kind: curves
    name: near-the-boundary
    scenarios: [four-neighbors-*, example-4.9-*]
    metrics: [scaled_variance, asymptotic_variance, printed_limit]
    x: inverse_gap
    slopes: true
  - kind: curves
    name: minimal-penalty
    scenarios: [minimal-penalty-*]
    metrics: [dimension]
    x: penalty
    log: none
  - kind: curves
    name: adaptivity
    scenarios: [sparse-*, decay-*]
    methods: [slope-heuristic, adaptive]
    metrics: [risk, oracle_risk]
    slopes: true
  - kind: risk-by-model
    name: oracle-dimension
    scenarios: ["*-n256"]
    methods: [slope-heuristic]
