# An estimator in R beside built-in ones. It needs R, with the package gstat.
study: gstat
seed: 1
replicates: 50
timeout: 60
metrics: [rmse, crps, coverage, seconds]

methods:
  gstat: {estimator: ../plugins/baselines.R:krige, model: Exp, nmax: 30}
  kriging: {estimator: kriging, family: exponential}
  harmonic: {estimator: harmonic}

scenarios:
  - name: "{missing.pattern}"
    field: {model: exponential, range: 4}
    shape: [30, 30]
    missing: {share: 0.25}
    sweep: {missing.pattern: [scattered, blobs]}
