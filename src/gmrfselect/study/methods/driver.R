# Serves a user's estimator to gmrfselect: Rscript driver.R FOLDER
#
# Each line on the standard input asks for one fit of the data in FOLDER/request. The answer goes
# to FOLDER/answer, and a line with its name and "done" on the standard output says so.
# Only base R is used. All names are local, so that the user's script cannot change them.
local(envir = new.env(parent = baseenv()), {
  # In the C locale, R cannot open a file whose name is not ASCII.
  if (Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX")) {
    for (name in c("UTF-8", "C.UTF-8")) suppressWarnings(Sys.setlocale("LC_CTYPE", name))
  }
  folder <- commandArgs(trailingOnly = TRUE)[1]
  settings <- eval(parse(file.path(folder, "settings.R")))
  home <- getwd()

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

  # The value of `work` or its error, with its warnings and its CPU time.
  attempt <- function(work) {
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
    list(
      value = value, error = error, warnings = as.list(warned),
      seconds = sum(spent[-3], na.rm = TRUE)
    )
  }

  answer <- function(outcome) {
    force(outcome)
    out <- file(file.path(folder, "answer"), "wb")
    write_value(outcome, out)
    close(out)
    while (sink.number() > 0) sink()
    cat(basename(folder), "done\n")
    flush(stdout())
  }

  # No connection stays open during a fit, which may close them all.
  next_request <- function() {
    requests <- file("stdin", "r")
    on.exit(close(requests))
    line <- readLines(requests, n = 1)
    if (length(line)) eval(parse(text = line))
  }

  read_arrays <- function(shapes) {
    stream <- file(file.path(folder, "request"), "rb")
    on.exit(close(stream))
    lapply(shapes, function(sides) {
      values <- readBin(stream, "double", prod(sides), endian = "little")
      values[is.nan(values)] <- NA
      if (length(sides) > 1) dim(values) <- sides
      values
    })
  }

  fit <- function(request, directory) {
    given <- read_arrays(request$shapes)
    if (!is.null(given$covariates)) {
      given$covariates <- as.data.frame(given$covariates)
      names(given$covariates) <- unlist(request$covariates)
    }
    setwd(directory)
    # Only with this generator do the workers of mclapply() follow from the seed.
    forks <- isNamespaceLoaded("parallel")
    set.seed(request$seed, if (forks) "L'Ecuyer-CMRG" else kinds[1], kinds[2], kinds[3])
    if (forks) parallel::mc.reset.stream()
    # By name, so that no message or traceback spells out the data.
    arguments <- c(list(quote(x)), sapply(names(given)[-1], as.name), settings$options)
    outcome <- attempt(function() {
      with_names_kept(do.call("estimator", arguments, envir = list2env(given)))
    })
    if (forks == isNamespaceLoaded("parallel")) outcome else fit(request, directory)
  }

  # Those on a vector or a matrix of numbers would be lost on the way.
  with_names_kept <- function(value) {
    for (part in intersect(c("parameters", "standard_errors", "p_values"), names(value))) {
      value[[part]] <- as.list(value[[part]])
    }
    if (is.list(value) && length(dim(value[["intervals"]])) == 2) { # as confint() gives
      value$intervals <- lapply(asplit(as.matrix(value$intervals), 1), as.vector)
    }
    value
  }

  # Whether a fit failed for want of a file that lies beside the script.
  lacks_neighbor <- function(outcome) {
    if (is.null(outcome$error)) return(FALSE)
    said <- paste(c(outcome$error, outcome$warnings), collapse = " ")
    any(vapply(neighbors, grepl, NA, x = said, fixed = TRUE))
  }

  # Listed before the prelude, which would count the folders among the script's inputs.
  neighbors <- setdiff(list.files(dirname(settings$script)), list.files(home))
  estimator <- NULL
  answer(attempt(function() {
    prelude <- Sys.getenv("GMRFSELECT_R_PRELUDE")
    if (nzchar(prelude)) source(prelude)
    source(settings$script, chdir = TRUE)
    if (!exists(settings$name, globalenv(), mode = "function")) {
      stop("it has no function '", settings$name, "'", call. = FALSE)
    }
    estimator <<- get(settings$name, globalenv(), mode = "function")
    lapply(as.list(formals(args(estimator))), function(default) !identical(default, quote(expr = )))
  }))

  kinds <- RNGkind()
  while (length(request <- next_request())) {
    outcome <- fit(request, home)
    answer(if (lacks_neighbor(outcome)) fit(request, dirname(settings$script)) else outcome)
  }
})
