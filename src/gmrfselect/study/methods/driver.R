# Serves a user's estimator to gmrfselect: Rscript driver.R FOLDER
#
# Each line on the standard input asks for one fit of the data in FOLDER/request. The answer goes
# to FOLDER/answer, and a line with its name and "done" on the standard output says so.
# Only base R is used. All names are local, so that the user's script cannot change them.
local(envir = new.env(parent = baseenv()), {
  folder <- commandArgs(trailingOnly = TRUE)[1]
  settings <- eval(parse(file.path(folder, "settings.R")))
  requests <- file("stdin", "r")

  write_count <- function(count, out) writeBin(as.integer(count), out, endian = "little")

  write_text <- function(text, out) {
    bytes <- charToRaw(enc2utf8(text))
    write_count(length(bytes), out)
    writeBin(bytes, out)
  }

  # A kind, then its content: 0 for NULL, 1 for numbers, 2 for text, 3 for a named list.
  write_value <- function(value, out) {
    if (inherits(value, "Matrix")) value <- as.matrix(value)
    if (is.null(value)) {
      write_count(0, out)
    } else if (is.numeric(value) || is.logical(value)) {
      sides <- if (is.null(dim(value))) length(value) else dim(value)
      write_count(c(1, length(sides), sides), out)
      writeBin(as.double(value), out, endian = "little")
    } else if (is.list(value) && length(names(value)) == length(value)) {
      write_count(c(3, length(value)), out)
      for (k in seq_along(value)) {
        write_text(names(value)[k], out)
        write_value(value[[k]], out)
      }
    } else {
      write_count(2, out)
      is_text <- is.character(value) && length(value) == 1
      write_text(if (is_text) value else paste("an R object of class", class(value)[1]), out)
    }
  }

  # Runs `work`, and answers with its value or its error, its warnings, and its CPU time.
  answer <- function(work) {
    warned <- character()
    error <- NULL
    before <- proc.time()
    value <- tryCatch(
      withCallingHandlers(work(), warning = function(w) {
        warned <<- unique(c(warned, conditionMessage(w)))
        tryInvokeRestart("muffleWarning")
      }),
      error = function(e) {
        call <- conditionCall(e)
        place <- if (is.call(call) && is.name(call[[1]])) paste0(" in ", call[[1]], "()") else ""
        error <<- paste0("Error", place, ": ", conditionMessage(e))
        NULL
      }
    )
    spent <- proc.time() - before
    names(warned) <- seq_along(warned)
    out <- file(file.path(folder, "answer"), "wb")
    write_value(list(
      value = value, error = error, warnings = as.list(warned),
      seconds = sum(spent[-3], na.rm = TRUE)
    ), out)
    close(out)
    while (sink.number() > 0) sink()
    cat(basename(folder), "done\n")
    flush(stdout())
  }

  estimator <- NULL
  answer(function() {
    prelude <- Sys.getenv("GMRFSELECT_R_PRELUDE")
    if (nzchar(prelude)) source(prelude)
    source(settings$script, chdir = TRUE)
    if (!exists(settings$name, globalenv(), mode = "function")) {
      stop("it has no function '", settings$name, "'", call. = FALSE)
    }
    estimator <<- get(settings$name, globalenv(), mode = "function")
    lapply(as.list(formals(args(estimator))), function(default) NULL)
  })
  generators <- RNGkind()

  while (length(line <- readLines(requests, n = 1))) {
    numbers <- as.integer(strsplit(line, " ")[[1]])
    sides <- numbers[-1]
    x <- readBin(file.path(folder, "request"), "double", prod(sides), endian = "little")
    x[is.nan(x)] <- NA
    if (length(sides) > 1) dim(x) <- sides
    set.seed(numbers[1], generators[1], generators[2], generators[3])
    answer(function() {
      value <- do.call("estimator", c(list(quote(x)), settings$options))
      # Names on a vector of numbers would be lost on the way.
      for (part in intersect(c("parameters", "standard_errors", "p_values"), names(value))) {
        value[[part]] <- as.list(value[[part]])
      }
      if (is.list(value) && length(dim(value[["intervals"]])) == 2) { # as confint() gives
        value$intervals <- lapply(asplit(as.matrix(value$intervals), 1), as.vector)
      }
      value
    })
  }
})
