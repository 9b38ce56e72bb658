# Neighborhood selection against kriging done well. docs/findings.md has the conclusions.
# `true-field` gives a method the true family or symmetry, and the tables say so.
study: fair-comparison
description: Neighborhood selection against kriging, with and without knowing the true family.
seed: 1
replicates: 500

methods:
  cls: {estimator: cls, isotropic: true-field}
  adaptive: {estimator: adaptive, isotropic: true-field}
  adaptive-default: {estimator: adaptive}
  multiscale: {estimator: multiscale, replicates: 100} # as `fit` runs it; on 20 x 20 only
  paper-kriging:
    estimator: kriging
    family: true-field
    bins: midpoint
    max_lag: 20
    search: local
    kappa_bounds: [1, 10]
    kriging: simple
    note: This recipe is inferred from the published values.
  # The estimator's defaults: exact lags up to 4, a global search, free kappa, ordinary kriging.
  careful-kriging: {estimator: kriging, family: true-field}
  careful-nugget: {estimator: kriging, family: true-field, nugget: true}
  careful-matern: {estimator: kriging, family: matern}
  # It has no circular or wave model.
  scikit-gstat: {estimator: scikit-gstat, family: true-field, replicates: 200}
  # Not applicable above 30 x 30, or on the singular wave-0.5.
  likelihood: {estimator: exact-likelihood, families: true-field, isotropic: true-field}
  likelihood-aic:
    estimator: exact-likelihood
    families: [exponential, circular, spherical, matern, wave]
    isotropic: true-field

scenarios:
  - name: "{model}"
    field: {range: 3}
    sweep: {model: [exponential, spherical]}
    shape: [20, 20]
  - name: circular
    field: {model: circular, range: 3}
    shape: [20, 20]
    methods: &without_gstat [cls, adaptive*, multiscale, paper-*, careful-*, likelihood*]
  - name: matern-{kappa}
    field: {model: matern, range: 3}
    sweep: {kappa: [0.05, 0.25, 0.5, 1]}
    shape: [20, 20]
  - name: wave-0.25
    field: {model: wave, range: 0.25}
    shape: [20, 20]
    methods: *without_gstat
  - name: wave-0.5
    field: {model: wave, range: 0.5}
    shape: [20, 20]
    methods: [cls, adaptive*, multiscale, paper-*, careful-*]

  # The variogram methods here are isotropic, as most of their users leave them.
  - name: stretched-{model}
    field: {range: 5, anisotropy: 3, angle: 30}
    sweep: {model: [exponential, spherical]}
    shape: [20, 20]
    replicates: 200
  - name: stretched-matern-1
    field: {model: matern, range: 3, kappa: 1, anisotropy: 2, angle: 30}
    shape: [20, 20]
    replicates: 200

  - name: large-{model}
    field: {range: 3}
    sweep: {model: [exponential, spherical]}
    shape: [40, 40]
    replicates: 200
    methods: [cls, adaptive*, paper-*, careful-*, {name: scikit-gstat, replicates: 50}]
  - name: huge-circular
    field: {model: circular, range: 3}
    shape: &huge [100, 100]
    replicates: 200
    methods: &variograms [cls, adaptive*, paper-*, careful-*]
  - name: huge-matern-{kappa}
    field: {model: matern, range: 3}
    sweep: {kappa: [0.25, 1]}
    shape: *huge
    replicates: 200
    methods: *variograms
  - name: huge-stretched-exponential
    field: {model: exponential, range: 5, anisotropy: 3, angle: 30}
    shape: *huge
    replicates: 200
    methods: *variograms

tables:
  - name: family-known
    caption: Against methods that know the true family (large is 40 x 40, huge 100 x 100)
    scale: 100
    rows: [{scenario: "*"}]
    columns: [adaptive, paper-kriging, careful-kriging, careful-nugget, scikit-gstat, likelihood]
  - name: family-unknown
    caption: Methods that do not know the family (large is 40 x 40, huge 100 x 100)
    scale: 100
    rows: [{scenario: "*"}]
    columns: [cls, adaptive, adaptive-default, multiscale, careful-matern, likelihood-aic]

figures:
  - {kind: risks, name: family-known, methods: [adaptive, paper-*, careful-kriging, scikit-gstat, likelihood]}
  - {kind: risks, name: family-unknown, methods: [cls, adaptive*, multiscale, careful-matern, likelihood-aic]}
