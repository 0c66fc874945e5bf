# R CMD check runs a copy of these tests, so KINPMF_PROJECT names the clone.
project_file <- function(...) {
  path <- file.path(Sys.getenv("KINPMF_PROJECT", "../../.."), ...)
  if (!file.exists(path) && !nzchar(Sys.getenv("KINPMF_REQUIRE_SHARED"))) skip(paste("There is no", path))
  path
}

shared_table <- function(name) utils::read.csv(project_file("..", "shared", name))

sweden <- function(column) {
  rates <- shared_table("data/sweden.csv")
  tapply(rates[[column]], rates[c("age", "year")], sum)
}

expect_within <- function(found, expected, limit = 1e-9) {
  expect_identical(is.na(as.vector(found)), is.na(as.vector(expected)))
  expect_lt(max(abs(found - expected), na.rm = TRUE), limit)
}
