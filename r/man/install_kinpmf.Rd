\name{install_kinpmf}
\alias{install_kinpmf}
\title{Install the Python half}
\description{
Installs the Python library from a clone, into an environment of its own under \code{tools::R_user_dir("kinpmf")}.
Run it once, and again after you update the clone. If \env{RETICULATE_PYTHON} is set, or Python is already running,
that Python is used instead, and must have the same version of kinpmf.
}
\usage{install_kinpmf(clone = ".", python = NULL)}
\arguments{
  \item{clone}{The folder of the clone from which this package was installed.}
  \item{python}{The path of Python 3.11 or later. By default one is looked for.}
}
\value{The folder of the environment, invisibly.}
