# How well are gaps filled, and can the intervals be trusted? docs/findings.md has the conclusions.
study: filling
description: Four patterns of gaps, in simulated fields and in three real rasters.
seed: 1
replicates: 25
metrics: [rmse, crps, coverage]

methods:
  multiscale: {estimator: multiscale}
  adaptive: {estimator: adaptive}
  kriging: {estimator: kriging, family: matern, variogram: matheron, max_lag: 12, nugget: true}
  thin-plate: {estimator: thin-plate}
  harmonic: {estimator: harmonic}
  inverse-distance: {estimator: inverse-distance}
  # Not applicable above 30 x 30.
  likelihood: {estimator: exact-likelihood, families: [matern]}

scenarios:
  - name: rough-{missing.pattern}
    field: {model: exponential, range: 5}
    shape: [24, 24]
    sweep: &small_gaps
      - {missing.pattern: scattered, missing.share: 0.1}
      - {missing.pattern: blobs, missing.share: 0.25, missing.size: 6}
      - {missing.pattern: stripes, missing.share: 0.25, missing.size: 3}
      - {missing.pattern: edge, missing.share: 0.25}
  - name: smooth-{missing.pattern}
    field: {model: matern, range: 3, kappa: 2}
    shape: [24, 24]
    sweep: *small_gaps

  # Each replicate has new gaps, in a window at a new place.
  - &raster
    name: elevation-{missing.pattern}
    data: {generator: ../plugins/rasters.py:window, raster: elevation}
    shape: [150, 150]
    replicates: 12
    methods: [multiscale, adaptive, kriging, thin-plate, harmonic, inverse-distance]
    sweep:
      - {missing.pattern: scattered, missing.share: 0.1}
      - {missing.pattern: blobs, missing.share: 0.25, missing.size: 15}
      - {missing.pattern: stripes, missing.share: 0.2, missing.size: 5}
      - {missing.pattern: edge, missing.share: 0.1}
  - <<: *raster
    name: topography-{missing.pattern}
    data: {generator: ../plugins/rasters.py:window, raster: topography}
    shape: [80, 100] # of 91 x 120
  - <<: *raster
    name: pancake-{missing.pattern}
    data: {generator: ../plugins/rasters.py:window, raster: pancake}

tables:
  - name: rmse
    caption: Root mean squared error at the hidden cells
    rows: [{scenario: "*", metric: rmse, label: "{scenario}"}]
    columns: [{method: "*"}]
  - name: crps
    caption: CRPS at the hidden cells, which judges a fill and its standard deviation together
    rows: [{scenario: "*", metric: crps, label: "{scenario}"}]
    columns: &with_intervals [multiscale, adaptive, kriging, likelihood]
  - name: coverage
    caption: The share of hidden cells inside their 95% intervals
    rows: [{scenario: "*", metric: coverage, label: "{scenario}"}]
    columns: *with_intervals

figures:
  - {kind: fields, name: gaps, scenarios: [rough-*, elevation-*, topography-blobs, pancake-blobs]}
  - {kind: risks, name: simulated, scenarios: [rough-*, smooth-*], metrics: [rmse]}
  - {kind: risks, name: elevation, scenarios: [elevation-*], metrics: [rmse]}
  - {kind: risks, name: topography, scenarios: [topography-*], metrics: [rmse]}
  - {kind: risks, name: pancake, scenarios: [pancake-*], metrics: [rmse]}
  - {kind: risks, name: coverage, methods: *with_intervals, metrics: [coverage]}
