# Makes R read the run's copies of the user's files (snapshot.py), and log what it opens (reads.py).
local({
  copies <- file.path(Sys.getenv("GMRFSELECT_SNAPSHOT"), "files")
  log <- Sys.getenv("GMRFSELECT_READS")
  logged <- character()

  note <- function(use, path) {
    line <- paste0(use, "\t", path, "\n")
    if (nzchar(log) && !line %in% logged) {
      logged <<- c(logged, line)
      cat(line, file = log, append = TRUE)
    }
  }

  redirected <- function(name, mode) {
    if (!is.character(name) || length(name) != 1 || name %in% c("", "stdin", NA)) return(name)
    folder <- normalizePath(dirname(name), winslash = "/", mustWork = FALSE)
    path <- file.path(folder, basename(name))
    copy <- file.path(copies, sub("^([A-Za-z]):", "\\1", path))
    if (grepl("[wa+]", mode)) {
      note("wrote", path)
    } else if (utils::file_test("-f", copy)) {
      note("copy", path)
      return(copy)
    } else {
      note("read", path)
    }
    name
  }

  # source(), read.csv() and readLines() open through file(); readRDS() and load() through gzfile().
  for (opener in c("file", "gzfile")) {
    tracer <- bquote(description <- .(redirected)(description, open))
    suppressMessages(trace(opener, tracer, print = FALSE, where = baseenv()))
  }
  for (lister in c("list.files", "dir")) {
    tracer <- bquote(lapply(normalizePath(path, "/", mustWork = FALSE), .(note), use = "read"))
    suppressMessages(trace(lister, tracer, print = FALSE, where = baseenv()))
  }
})
