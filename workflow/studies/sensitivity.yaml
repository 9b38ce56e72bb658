# Changes one choice that Verzelen (2009) leaves unstated at a time, on the fields of config.yaml.
study: sensitivity
description: How far each unstated choice moves the cells of Tables 2-5 of Verzelen (2009).
seed: 1
replicates: 1000
published: ../published/verzelen2009.csv

methods:
  cls: &cls {estimator: cls, isotropic: true, max_dim: 18}
  cls-last-tie: {<<: *cls, ties: last}
  cls-common-nodes: {<<: *cls, nodes: common}
  cls-penalty-per-cell: {<<: *cls, penalty_per: cells} # d / cells for d / nodes
  cls-rho-2: {<<: *cls, rho: 2}
  cls-common-nodes-rho-2: {<<: *cls, nodes: common, rho: 2}
  cls-factor-{factor}: {<<: *cls, sweep: {factor: [1.5, 3]}}
  cls-robust-slope: {<<: *cls, calibration: slope}
  loss-square-19: *cls # for the scenarios below that widen the best predictor's square

  kriging-{family}: &kriging
    estimator: kriging
    sweep: {family: [exponential, circular, spherical, matern]}
    bins: midpoint
    max_lag: 20
    search: local
    kappa_bounds: [1, 10]
    kriging: simple
    note: The kriging recipe is inferred from the published values.
  bins-at-mean-{family}: {<<: *kriging, bins: mean}
  exact-lags-{family}: {<<: *kriging, bins: exact, max_lag: 4}
  matheron-{family}: {<<: *kriging, variogram: matheron}
  pair-weights-{family}: {<<: *kriging, weights: pairs}
  nugget-{family}: {<<: *kriging, nugget: true}
  global-search-{family}: {<<: *kriging, search: global}
  free-kappa-{family}: {<<: *kriging, kappa_bounds: [0.01, 10]}
  ordinary-{family}: {<<: *kriging, kriging: ordinary}

  # On the wave fields, where the variogram fit stops or starts decides the risk.
  "{family}-stops-at-1": &stopped
    <<: *kriging
    sweep: {family: [circular, spherical]}
    range_bounds: [0.05, 1]
  "{family}-stops-at-1.4": {<<: *stopped, range_bounds: [0.05, 1.4]}
  wave-from-{start}: {<<: *kriging, family: wave, sweep: {start: [0.25, 0.5, 3]}}

scenarios:
  - name: exponential
    field: {model: exponential, range: 3}
    shape: [20, 20]
    methods: [cls*, "*-exponential"]
  - name: circular
    field: {model: circular, range: 3}
    shape: [20, 20]
    methods: [cls*, "*-circular"]
  - name: spherical
    field: {model: spherical, range: 3}
    shape: [20, 20]
    methods: [cls*, "*-spherical"]
  - name: matern-0.05
    field: {model: matern, range: 3, kappa: 0.05}
    shape: [20, 20]
    methods: [cls*, "*-exponential", "*-circular", "*-spherical", "*-matern"]
  - name: matern-{kappa}
    field: {model: matern, range: 3}
    sweep: {kappa: [0.25, 0.5, 1]}
    shape: [20, 20]
    methods: [cls*, "*-matern"]
  - name: wave-{range}
    field: {model: wave}
    sweep: {range: [0.25, 0.5]}
    shape: [20, 20]
    methods: [cls*, "*-exponential", "*-circular", "*-spherical", "*-matern", "*-stops-*", wave-*]

  - &wide
    name: "{model}-wide"
    field: {range: 3}
    sweep: {model: [exponential, circular, spherical]}
    shape: [20, 20]
    loss_square: 19
    methods: [loss-square-19]
  - <<: *wide
    name: matern-{kappa}-wide
    field: {model: matern, range: 3}
    sweep: {kappa: [0.05, 0.25, 0.5, 1]}
  - <<: *wide
    name: wave-{range}-wide
    field: {model: wave}
    sweep: {range: [0.25, 0.5]}

tables:
  - name: cls
    caption: Conditional least squares
    scale: 100
    decimals: 2
    rows:
      - {label: as printed, method: cls, values: {wide: ""}}
      - {method: cls-*, values: {wide: ""}}
      - {method: loss-square-19, values: {wide: -wide}}
    columns:
      - {label: exponential, scenario: "exponential{wide}"}
      - {label: circular, scenario: "circular{wide}"}
      - {label: spherical, scenario: "spherical{wide}"}
      - {label: matern-0.05, scenario: "matern-0.05{wide}"}
      - {label: matern-0.25, scenario: "matern-0.25{wide}"}
      - {label: matern-0.5, scenario: "matern-0.5{wide}"}
      - {label: matern-1, scenario: "matern-1{wide}"}
      - {label: wave-0.25, scenario: "wave-0.25{wide}"}
      - {label: wave-0.5, scenario: "wave-0.5{wide}"}
  - name: oracle
    caption: The oracle risk of conditional least squares, against the one that the paper implies
    scale: 100
    rows: &fields [exponential, circular, spherical, matern-0.05, matern-0.25, matern-0.5, matern-1]
    columns: [{label: Oracle risk, method: cls, metric: oracle_risk}]
  - name: penalty-per-cell
    caption: Conditional least squares with the penalty d / cells
    scale: 100
    decimals: 2
    rows: *fields
    columns:
      - {label: Risk, method: cls-penalty-per-cell}
      - {label: Risk / oracle, method: cls-penalty-per-cell, metric: oracle_ratio}
  - name: kriging
    caption: Kriging in the true family
    scale: 100
    decimals: 2
    rows:
      - {label: inferred recipe, method: "kriging-{family}"}
      - {label: bins at their mean lag, method: "bins-at-mean-{family}"}
      - {label: exact lags up to 4, method: "exact-lags-{family}"}
      - {label: Matheron's variogram, method: "matheron-{family}"}
      - {label: weights by pairs, method: "pair-weights-{family}"}
      - {label: with a nugget, method: "nugget-{family}"}
      - {label: global search, method: "global-search-{family}"}
      - {label: kappa from 0.01, method: "free-kappa-{family}"}
      - {label: ordinary kriging, method: "ordinary-{family}"}
    columns:
      - {scenario: exponential, values: {family: exponential}}
      - {scenario: circular, values: {family: circular}}
      - {scenario: spherical, values: {family: spherical}}
      - {scenario: matern-0.05, values: {family: matern}}
      - {scenario: matern-0.25, values: {family: matern}}
      - {scenario: matern-0.5, values: {family: matern}}
      - {scenario: matern-1, values: {family: matern}}
  - name: wave
    caption: Kriging of the wave fields, by where the search for the range stops or starts
    scale: 100
    decimals: 2
    columns: [wave-0.25, wave-0.5]
    rows:
      - {label: circular with a range of at most 1, method: circular-stops-at-1}
      - {label: circular with a range of at most 1.4, method: circular-stops-at-1.4}
      - {label: circular as inferred, method: kriging-circular}
      - {label: spherical with a range of at most 1, method: spherical-stops-at-1}
      - {label: spherical with a range of at most 1.4, method: spherical-stops-at-1.4}
      - {label: spherical as inferred, method: kriging-spherical}
      - {label: "wave from a range of {start}", method: wave-from-*}

figures:
  - kind: sensitivity
    baselines: [cls, "kriging-{family}"]
    methods: [cls*, loss-*, "*-exponential", "*-circular", "*-spherical", "*-matern"]
