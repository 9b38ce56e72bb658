study: small
seed: 1
replicates: 6
figures: []
methods:
  cls: {estimator: cls, isotropic: true, max_dim: 3}
scenarios:
  - {name: one, field: {model: exponential, range: 3}, shape: [12, 12]}
tables: [{name: risks, rows: [one], columns: [cls]}]
