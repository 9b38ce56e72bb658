# Your own correlation, estimator and loss. Paths start from this file's folder.
study: plugins
seed: 1
replicates: 200
metrics: [../plugins/example.py:total_weight_error]

methods:
  adaptive: {estimator: adaptive, isotropic: true}
  four-neighbors:
    estimator: ../plugins/example.py:four_neighbors
    shrink: 0.98 # other keys go to the function

scenarios:
  - name: cauchy-{alpha}
    field:
      model: ../plugins/example.py:cauchy
      range: 1.5
      nugget: 0.05
    sweep: {alpha: [0.5, 2]}
    shape: [20, 20]
