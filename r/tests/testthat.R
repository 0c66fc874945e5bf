library(testthat)
library(kinpmf)

test_check("kinpmf")
