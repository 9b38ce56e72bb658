# A study for gmrfselect. Run it with:  gmrfselect run study.yaml --cores 2
# After an edit, only what is new is computed.

study: smoothness # writes results/smoothness/ and figures/smoothness/
seed: 1
replicates: 200

# A method is an estimator with its options. The estimators are:
#   on a lattice or at sites: least-squares, exact-likelihood, kriging, inverse-distance
#   on a lattice: multiscale, adaptive, cls, harmonic, thin-plate, scikit-gstat; on a torus, aic, bic
#   on a free boundary: cholesky-lasso, sample-covariance, exponential-covariance, graphical-lasso,
#     ledoit-wolf
#   your own: my_file.py:my_function or my_file.R:my_function
methods:
  cls: {estimator: cls, isotropic: true, max_dim: 18}
  adaptive: {estimator: adaptive, isotropic: true}
  kriging: {estimator: kriging, family: matern}

# Every method of a scenario sees the same fields. Models: exponential, circular, spherical,
# gaussian, matern, wave, gmrf, or your own.
scenarios:
  - name: matern-{kappa}
    field: {model: matern, range: 3} # also: variance, nugget, anisotropy, angle
    sweep: {kappa: [0.25, 1]} # one scenario for each value; shape and n can be swept too
    shape: [20, 20]
    methods: [cls, adaptive, kriging] # or {name: cls, max_dim: 12} to override an option here

  - name: four-neighbors
    field:
      model: gmrf
      stencil: [[0, 0.2, 0], [0.2, 0, 0.2], [0, 0.2, 0]]
    shape: [20, 20]
    boundary: torus # the default is window
    n: 2 # observations in each replicate
    methods: [cls, adaptive]

  # To score predictions, hide some cells:
  # - name: clouds
  #   field: {model: exponential, range: 5} # or, for field and shape, data: {file: my_grid.tif}
  #   shape: [30, 30]
  #   missing: {pattern: blobs, share: 0.25, size: 5}
  #   metrics: [rmse, coverage]

  # For scattered sites, give `sites` in place of `shape`:
  # - name: plots
  #   field: {model: exponential, range: 0.2, nugget: 0.3} # also: covariates and a mean
  #   sites: {pattern: uniform, count: 110}
  #   observed: 90
  #   metrics: [rmse, coverage]
  #   methods: [kriging]

# Optional: `metrics: [frobenius, bias, variance]`, a `timeout` in seconds for one fit, and your
# own `tables` and `figures`.
