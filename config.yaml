# yaml-language-server: $schema=workflow/study.schema.json
#
# The simulation study of Verzelen (2009), Tables 1-5. Edit it and run `snakemake --cores N`:
# only what is new is computed. docs/studies.md lists every key.

study: verzelen2009 # results/verzelen2009/ and figures/verzelen2009/
description: Tables 1-5 of Verzelen (2009), Data-driven neighborhood selection of a Gaussian field.
seed: 1
replicates: 1000
published: workflow/published/verzelen2009.csv # only compared against; it says why cells differ

# A method is an estimator with its options.
methods:
  cls: {estimator: cls, isotropic: true, max_dim: 18}
  aic: {estimator: aic, isotropic: true, max_dim: 21}
  bic: {estimator: bic, isotropic: true, max_dim: 21}
  # The paper does not say enough to repeat its baseline. This recipe is inferred from its
  # published values; docs/reproduction.md explains each line.
  kriging-{family}:
    estimator: kriging
    sweep: {family: [exponential, circular, spherical, matern, wave]} # one method for each
    bins: midpoint # [1, 2), [2, 3), ..., placed at 1.5, 2.5, ...
    max_lag: 20
    variogram: cressie-hawkins
    weights: cressie
    nugget: false
    search: local # downhill from `start`
    start: 3
    range_bounds: [0.05, 100]
    kappa_bounds: [1, 10]
    kriging: simple
    square: 11
    note: The kriging recipe is inferred from the published values.

# A scenario is a field on a lattice, and the methods that all see its replicates.
scenarios:
  - name: torus-{phi}
    field: {model: gmrf-disc, radius: 4.124} # theta = phi within distance sqrt(17)
    sweep: {phi: [0, 0.0125, 0.015, 0.0175]} # one scenario for each
    shape: [20, 20]
    boundary: torus
    methods: [aic, bic, {name: cls, max_dim: 21}] # options can be overridden here

  # The default boundary is a window. There, the loss is measured from the best predictor on a
  # square of side `loss_square`. Its default, 11, is inferred from the paper's value of 0.658.
  - name: exponential
    field: {model: exponential, range: 3}
    shape: [20, 20]
    methods: [kriging-exponential, cls]
  - name: circular
    field: {model: circular, range: 3}
    shape: [20, 20]
    methods: [kriging-circular, cls]
  - name: spherical
    field: {model: spherical, range: 3}
    shape: [20, 20]
    methods: [kriging-spherical, cls]

  - name: matern-0.05
    field: {model: matern, range: 3, kappa: 0.05}
    shape: [20, 20]
    methods: [kriging-exponential, kriging-circular, kriging-spherical, kriging-matern, cls]
  - name: matern-{kappa}
    field: {model: matern, range: 3}
    sweep: {kappa: [0.25, 0.5, 1]}
    shape: [20, 20]
    methods: [kriging-matern, cls]

  - name: wave-{range}
    field: {model: wave}
    sweep: {range: [0.25, 0.5]}
    shape: [20, 20]
    methods:
      - cls
      - kriging-exponential
      - kriging-circular
      - kriging-spherical
      - kriging-matern
      - name: kriging-wave
        note: "Unstable: this fit of the inferred recipe depends on the optimiser's path."

# A cell takes its scenario, method and metric (by default the risk) from its row and column.
tables:
  - name: table1
    caption: Isotropic GMRF on a 20 x 20 torus
    corner: φ x 100
    scale: 100 # multiplies risks, not ratios
    columns:
      - {label: 0, scenario: torus-0}
      - {label: 1.25, scenario: torus-0.0125}
      - {label: 1.5, scenario: torus-0.015}
      - {label: 1.75, scenario: torus-0.0175}
    rows:
      - {label: AIC, method: aic}
      - {label: BIC, method: bic}
      - &cls {label: CLS, method: cls}
      - &ratio {label: CLS / oracle, method: cls, metric: oracle_ratio}

  - name: table2
    caption: Exponential, circular and spherical fields of range 3
    corner: Model
    scale: 100
    columns: # `values` fills the {placeholders} of the rows
      - {label: Exponential, scenario: exponential, values: {family: exponential}}
      - {label: Circular, scenario: circular, values: {family: circular}}
      - {label: Spherical, scenario: spherical, values: {family: spherical}}
    rows:
      - {label: Kriging, method: "kriging-{family}"}
      - *cls
      - *ratio

  - name: table3
    caption: Matérn fields of range 3
    corner: κ
    scale: 100
    columns:
      - {label: 0.05, scenario: matern-0.05}
      - {label: 0.25, scenario: matern-0.25}
      - {label: 0.5, scenario: matern-0.5}
      - {label: 1, scenario: matern-1}
    rows:
      - {label: Kriging, method: kriging-matern}
      - *cls
      - *ratio

  - name: table4
    caption: A Matérn field with κ = 0.05, kriged with four variogram models
    corner: Model
    scale: 100
    columns:
      - &exponential {label: Exponential, method: kriging-exponential}
      - &circular {label: Circular, method: kriging-circular}
      - &spherical {label: Spherical, method: kriging-spherical}
      - &matern {label: Matérn, method: kriging-matern}
    rows:
      - {label: Kriging, scenario: matern-0.05}

  - name: table5
    caption: Wave fields
    corner: Range
    scale: 100
    decimals: 2
    columns:
      - {label: Model selection, method: cls}
      - *exponential
      - *circular
      - *spherical
      - *matern
      - {label: Wave, method: kriging-wave}
    rows:
      - {label: 0.25, scenario: wave-0.25}
      - {label: 0.5, scenario: wave-0.5}

figures:
  - {kind: published}
  - {kind: neighborhoods}
  - {kind: fields}
  - {kind: dimension-jump}
  - {kind: risk-by-model}
