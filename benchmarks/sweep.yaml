# A factorial study of many small scenarios, where the cost of the workflow shows most.
study: wide
seed: 1
replicates: 100
figures: []
methods:
  cls: {estimator: cls, isotropic: true, max_dim: 6}
  kriging: {estimator: kriging, family: exponential}
scenarios:
  - name: e-{range}-{nugget}
    field: {model: exponential}
    sweep: {range: [0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8], nugget: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 2]}
    shape: [20, 20]
