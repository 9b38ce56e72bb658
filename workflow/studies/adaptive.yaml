# The adaptive estimator against the slope heuristic and its oracle.
# These scenarios were fixed before the estimator's constants were tuned, on others that
# benchmarks/tune_adaptive.py draws at random.
study: adaptive
seed: 5
replicates: 200

methods:
  cls: {estimator: cls}
  adaptive: {estimator: adaptive}
  cls-iso: {estimator: cls, isotropic: true}
  adaptive-iso: {estimator: adaptive, isotropic: true}

scenarios:
  - name: exponential-{range}-{shape}
    field: {model: exponential}
    sweep: {range: [1, 8], shape: [[15, 15], [60, 60]]}
    methods: &isotropic [cls-iso, adaptive-iso]
  - name: matern-{kappa}-{shape}
    field: {model: matern, range: 2}
    sweep: {kappa: [0.1, 0.75, 2], shape: [[25, 25], [100, 100]]}
    methods: *isotropic
  - name: "{model}-{range}"
    field: {}
    sweep: {model: [spherical, circular], range: [2.5, 6]}
    shape: [30, 30]
    methods: *isotropic
  - name: wave-{range}-nugget
    field: {model: wave, nugget: 0.1}
    sweep: {range: [0.35, 1.5]}
    shape: [24, 24]
    methods: *isotropic
  - name: gaussian-{range}-nugget
    field: {model: gaussian, nugget: 0.02}
    sweep: {range: [1, 3]}
    shape: [40, 40]
    methods: *isotropic
  - name: gmrf-{shape}
    field: {model: gmrf-disc, radius: 1, phi: 0.22}
    sweep: {shape: [[15, 15], [100, 100]]}
    methods: *isotropic
  - name: isotropy-unknown-{model}-{shape}
    field: {range: 4}
    sweep: {model: [exponential, spherical], shape: [[18, 30], [60, 60]]}
    methods: &anisotropic [cls, adaptive]
  - name: stretched-exponential-{angle}-{shape}
    field: {model: exponential, range: 5, anisotropy: 3}
    sweep: {angle: [0, 30], shape: [[15, 15], [40, 40], [100, 100]]}
    methods: *anisotropic
  - name: stretched-matern-{kappa}-{shape}
    field: {model: matern, range: 3, anisotropy: 2, angle: 60}
    sweep: {kappa: [0.2, 1.5], shape: [[20, 20], [60, 60]]}
    methods: *anisotropic
  - name: stretched-{model}
    field: {range: 5, anisotropy: 1.5, angle: 45, nugget: 0.05}
    sweep: {model: [spherical, circular, gaussian]}
    shape: [30, 30]
    methods: *anisotropic
  - name: stretched-gmrf
    field: {model: gmrf, stencil: [[0.05, 0.35, 0], [0.08, 0, 0.08], [0, 0.35, 0.05]]}
    shape: [50, 50]
    methods: *anisotropic

tables:
  - name: isotropic
    caption: Isotropic models
    scale: 100
    rows: [exponential-*, matern-*, spherical-*, circular-*, wave-*, gaussian-*, gmrf-*]
    columns:
      - {label: CLS, method: cls-iso}
      - {label: CLS oracle, method: cls-iso, metric: oracle_risk}
      - {label: Adaptive, method: adaptive-iso}
  - name: anisotropic
    caption: Anisotropic models, the default
    scale: 100
    rows: [isotropy-unknown-*, stretched-*]
    columns:
      - {label: CLS, method: cls}
      - {label: CLS oracle, method: cls, metric: oracle_risk}
      - {label: Adaptive, method: adaptive}

figures:
  - {kind: risks}
