# An estimator in R: ordinary kriging with gstat. In a study, `estimator: baselines.R:krige`.
library(gstat)

# `x` is a matrix with NA in its gaps. `model` is a family of gstat's, such as "Exp" or "Sph".
krige <- function(x, model = "Exp", nmax = 30, nugget = FALSE) {
  cells <- data.frame(row = c(row(x)), column = c(col(x)), z = c(x))
  gap <- is.na(cells$z)
  known <- cells[!gap, ]

  empirical <- variogram(z ~ 1, ~ row + column, known)
  start <- vgm(var(known$z), model, max(empirical$dist) / 3)
  if (nugget) start <- vgm(0, "Nug", 0, add.to = start)
  fitted <- fit.variogram(empirical, start)
  smooth <- fitted[fitted$model != "Nug", ]
  if (smooth$range <= 0) stop("the fitted range is not positive")

  mean <- x
  std <- 0 * x
  if (any(gap)) {
    found <- gstat::krige(z ~ 1, ~ row + column, known, cells[gap, ], fitted,
      nmax = nmax, debug.level = 0
    )
    mean[gap] <- found$var1.pred
    std[gap] <- sqrt(pmax(found$var1.var, 0))
  }
  parameters <- c(range = smooth$range, variance = smooth$psill)
  if (nugget) parameters["nugget"] <- fitted$psill[fitted$model == "Nug"]
  list(mean = mean, std = std, parameters = parameters)
}
