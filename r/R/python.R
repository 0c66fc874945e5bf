# Finds the Python library, and installs it.

session <- new.env()

own_environment <- function() file.path(tools::R_user_dir("kinpmf", "data"), "python")

python_is_chosen <- function() nzchar(Sys.getenv("RETICULATE_PYTHON"))

own_version <- function() as.character(utils::packageVersion("kinpmf"))

refuse <- function(...) {
  stop(errorCondition(paste0(...), class = "kinpmf_input_error"))
}

install_kinpmf <- function(clone = ".", python = NULL) {
  version_file <- file.path(clone, "kinpmf", "_support", "version.py")
  if (!file.exists(version_file)) {
    refuse("'", clone, "' is not a clone of kinpmf; give the folder that holds pyproject.toml.")
  }
  if (!any(grepl(paste0('"', own_version(), '"'), readLines(version_file), fixed = TRUE))) {
    refuse("The clone is not of version ", own_version(), ", as this R package is; install the clone's folder r first.")
  }
  if (!reticulate::virtualenv_exists(own_environment())) {
    if (is.null(python)) python <- reticulate::virtualenv_starter(">=3.11")
    if (is.null(python)) {
      refuse("No Python 3.11 or later was found; run reticulate::install_python(), or give its path as python =.")
    }
    dir.create(dirname(own_environment()), recursive = TRUE, showWarnings = FALSE)
    reticulate::virtualenv_create(own_environment(), python, packages = FALSE)
  }
  own_python <- reticulate::virtualenv_python(own_environment())
  if (system2(own_python, c("-m", "pip", "install", "--quiet", shQuote(normalizePath(clone)))) != 0) {
    stop("pip could not install the clone; its reason is above.", call. = FALSE)
  }
  if (python_is_chosen()) {
    message("RETICULATE_PYTHON is set, so that Python will be used. Unset it to use the new environment.")
  } else if (reticulate::py_available()) {
    message("Restart R to use the new environment.")
  }
  invisible(own_environment())
}

refuse_other_version <- function(found, python) {
  if (identical(found, own_version())) return(invisible())
  problem <- if (is.null(found)) "has no kinpmf" else paste("has kinpmf", found)
  remedy <- if (python_is_chosen()) {
    "RETICULATE_PYTHON chose it: install the clone there with pip, or unset that and run install_kinpmf(clone)."
  } else {
    "Run install_kinpmf(clone) with the clone that this package came from, and restart R."
  }
  refuse("The R package is kinpmf ", own_version(), ", but the Python at ", python, " ", problem, ". ", remedy)
}

# Python starts on first use, so that the package loads before its other half is installed.
bridge <- function() {
  if (is.null(session$bridge)) {
    if (!python_is_chosen() && !reticulate::py_available()) {
      if (!reticulate::virtualenv_exists(own_environment())) {
        refuse("The Python half of kinpmf is not installed; run install_kinpmf(clone), with the folder of your clone.")
      }
      reticulate::use_virtualenv(own_environment(), required = TRUE)
    }
    found <- if (reticulate::py_module_available("kinpmf")) reticulate::import("kinpmf")$`__version__`
    refuse_other_version(found, reticulate::py_config()$python)
    folder <- system.file("python", package = "kinpmf")
    session$bridge <- reticulate::import_from_path("kinpmf_for_r", folder, convert = FALSE)
  }
  session$bridge
}
