# Your own correlation, data, estimators and metrics. Paths start from this file's folder.
study: plugins
seed: 1
replicates: 200
metrics: [../plugins/example.py:total_weight_error]

methods:
  adaptive: {estimator: adaptive, isotropic: true}
  four-neighbors:
    estimator: ../plugins/example.py:four_neighbors
    shrink: 0.98 # other keys go to the function
  harmonic: {estimator: harmonic}
  overall-mean: {estimator: ../plugins/example.py:overall_mean}

scenarios:
  - name: cauchy-{alpha}
    field:
      model: ../plugins/example.py:cauchy
      range: 1.5
      nugget: 0.05
    sweep: {alpha: [0.5, 2]}
    shape: [20, 20]
    methods: [adaptive, four-neighbors]

  - name: skewed
    data: {generator: ../plugins/example.py:lognormal, spread: 0.5}
    shape: [20, 20]
    missing: {pattern: blobs, share: 0.2, size: 3}
    methods: [harmonic, overall-mean]
    metrics:
      - rmse
      - level_coverage
      - {metric: ../plugins/example.py:large_error, quantile: 0.95}
