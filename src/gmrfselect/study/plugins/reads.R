# Logs the files that R uses, for reads.py.
local({
  log <- Sys.getenv("GMRFSELECT_READS")
  logged <- character()

  note <- function(use, name) {
    if (!is.character(name) || length(name) != 1 || name %in% c("", "stdin", NA, log)) return()
    path <- path.expand(name)
    if (!grepl("^([A-Za-z]:)?[/\\\\]", path)) path <- file.path(getwd(), path)
    if (paste(use, path) %in% logged || any(startsWith(path, c(R.home(), .libPaths())))) return()
    logged <<- c(logged, paste(use, path))
    modified <- if (file.exists(path)) unclass(file.mtime(path)) else -1
    cat(use, "\t", sprintf("%.6f", modified), "\t", path, "\n", sep = "", file = log, append = TRUE)
  }

  use_of <- function(open) {
    if (grepl("[wa+]", open)) "wrote" else if (nzchar(open)) "read" else "may-write"
  }

  # source(), read.csv() and readLines() open through file(); readRDS() and load() through gzfile().
  for (opener in c("file", "gzfile")) {
    tracer <- bquote(.(note)(.(use_of)(open), description))
    suppressMessages(trace(opener, tracer, print = FALSE, where = baseenv()))
  }
  for (lister in c("list.files", "dir")) {
    tracer <- bquote(lapply(path, .(note), use = "read"))
    suppressMessages(trace(lister, tracer, print = FALSE, where = baseenv()))
  }
})
