# Writes the real station networks that come with R packages, as CSV files in the working folder.
# Each needs its package: gstat (Irish wind) or spacetime (German PM10).

write_network <- function(name, times, series, ids, lon, lat) {
  colnames(series) <- ids
  write.csv(data.frame(times, series, check.names = FALSE), paste0(name, ".csv"), row.names = FALSE)
  write.csv(data.frame(id = ids, lon, lat), paste0(name, "-sites.csv"), row.names = FALSE)
  message("Wrote ", name, ".csv and ", name, "-sites.csv")
}

if (requireNamespace("gstat", quietly = TRUE)) {
  data(wind, package = "gstat")
  degrees <- function(text) as.numeric(sp::char2dms(as.character(text)))
  ids <- as.character(wind.loc$Code)
  date <- as.Date(ISOdate(1900 + wind$year, wind$month, wind$day))
  write_network("wind", data.frame(date), wind[ids], ids, degrees(wind.loc$Longitude), degrees(wind.loc$Latitude))
}

if (requireNamespace("spacetime", quietly = TRUE)) {
  data(air, package = "spacetime")
  places <- sp::coordinates(stations)
  write_network("pm10", data.frame(date = dates), t(air), rownames(air), places[, 1], places[, 2])
}
