# Writes the two grids that heaton.yaml reads. Run it beside that file:
#   Rscript export.R path/to/AllSatelliteTemps.RData
load(commandArgs(trailingOnly = TRUE)[1])

write_grid <- function(values, file) {
  grid <- matrix(values, nrow = 300, ncol = 500, byrow = TRUE)
  write.table(grid, file, sep = ",", row.names = FALSE, col.names = FALSE)
}
write_grid(all.sat.temps$TrueTemp, "temperature.csv")
write_grid(as.integer(is.na(all.sat.temps$MaskTemp)), "clouds.csv")
