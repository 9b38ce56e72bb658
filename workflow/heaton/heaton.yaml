# The satellite case of Heaton et al. (2019), "A case study competition among methods for analyzing
# large spatial data", Journal of Agricultural, Biological and Environmental Statistics 24.
# The data are the authors', and do not come with gmrfselect: export.R says how to prepare them.
study: heaton
description: Land surface temperature from MODIS, hidden under the competition's clouds.
seed: 1
replicates: 2 # the fewest allowed; the grid and its gaps are fixed, so both are the same
metrics: [rmse, mae, crps, interval_score, coverage]

methods:
  multiscale: {estimator: multiscale}
  adaptive: {estimator: adaptive}
  thin-plate: {estimator: thin-plate}
  harmonic: {estimator: harmonic}

scenarios:
  - name: satellite
    data: {file: temperature.csv}
    missing: {mask: clouds.csv}

tables:
  - name: scores
    caption: Scores at the hidden cells
    rows: [{method: "*", scenario: satellite}]
    columns: [{metric: rmse}, {metric: mae}, {metric: crps}, {metric: interval_score}, {metric: coverage}]

figures:
  - {kind: fields, name: clouds}
