# Everyone lives through three ages, and has a Poisson number of daughters, with the mean 1, at the second.
toy <- function(...) Rates(c(1, 1, 0), c(0, 2, 0), female_share = 0.5, ...)

test_that("results have R's methods", {
  daughters <- distribution(Model(toy()), "daughters", age = 2)
  expect_equal(mean(daughters), 1)
  expect_equal(daughters$pmf(0:3), dpois(0:3, 1))
  expect_equal(quantile(daughters, c(0.1, 0.9)), qpois(c(0.1, 0.9), 1))
  table <- as.data.frame(daughters)
  expect_equal(table$probability, dpois(table$count, 1))
  expect_equal(distribution(Model(toy()), "daughters")$probabilities[, 1], c(1, 1, exp(-1)))
  expect_named(distributions(Model(toy()), c(own = "d", hers = "s"), 2), c("own", "hers"))
  expect_output(print(daughters), "daughters")
  picture <- tempfile(fileext = ".pdf")
  grDevices::pdf(picture)
  expect_invisible(plot(daughters))
  grDevices::dev.off()
  expect_gt(file.size(picture), 20000)
})

test_that("tables are plain, with NA where there is no value", {
  table <- kin_summary(Model(toy()), "d")
  expect_identical(table$kin, rep("d", 3))
  expect_identical(table$mean_age, c(NA, NA, 0))
  expect_identical(attr(summary(Model(rates_synthetic(80, 2)), "d", 50), "origin"), "synthetic rates")
})

test_that("ranges, names and whole numbers are read as R writes them", {
  model <- Model(toy())
  expect_equal(kinless(model, Kin("d", ages = c(0, Inf)), 2), exp(-1))
  expect_equal(kinless(model, "d", 2, given = list(d = c(1, Inf))), 0)
  expect_equal(kinless(model, "d", 2, given = c(d = 0)), 1)
  expect_equal(kinless(model, list("d", Kin("s")), 2, given = list(list(Kin("s"), 0))), exp(-1))
  expect_equal(kinless(model, Kin("d", prevalence = c("0" = 0.5)), 2), exp(-0.5))
  changing <- with_parity(rates_synthetic(80, 2, years = 1950:2050), childless = c("1960" = 0.1, "1980" = 0.2))
  never <- kinless(Model(changing, sexes = "both"), Kin("children", status = "ever_born"), 60, cohort = 1970)
  expect_within(never, 0.15, 1e-3)
  people <- realistic(rates_synthetic(80, 2), partnered = c("20" = 0.6, "60" = 0.6))
  expect_equal(kinless(people, "children", 60, focal_stage = 0, focal_sex = "f"), 1)
  expect_equal(kinless(people, "partner", 40, focal_sex = "m"), 0.4)
  expect_error(kinless(model, "d", 2, given = c(d = 0, 1)), "empty or repeated")
})

test_that("matrices, vectors and frames are read by their names", {
  survival <- matrix(c(1, 1, 0, 0.5, 1, 0), 3, dimnames = list(0:2, 2000:2001))
  rates <- Rates(survival, c("1" = 2))
  expect_equal(rates$years, c(2000, 2001))
  expect_equal(rates$survival, unname(t(survival)))
  expect_equal(rates$fertility[1, ], c(0, 2, 0))

  stages <- list(c("young", "adult"), c("young", "adult"))
  growth <- matrix(c(0.2, 0.5, 0, 0.8), 2, dimnames = stages)
  births <- matrix(c(0, 0, 0.6, 0), 2, dimnames = stages)
  whales <- rates_from_matrices(growth, births)
  expect_identical(whales$stages, stages[[1]])
  expect_equal(summary(whales)$growth_rate, log(max(eigen(growth + births)$values)))

  by_stage <- array(0.9, c(3, 2), list(age = 0:2, stage = c("a", "b")))
  moves <- matrix(c(1, 0, 1, 0), 2, dimnames = list(to = c("b", "a"), from = c("b", "a"))) # Everyone moves to b.
  expect_equal(kinless(Model(Rates(by_stage, by_stage, transitions = moves)), Kin("m", stages = "a"), 1), 1)

  human <- rates_synthetic(80, 2)
  table <- data.frame(age = 0:100, px = human$survival, asfr = human$fertility, sex = factor("female"))
  expect_equal(read_rates(table, table)$fertility, human$fertility)
})

test_that("a refusal keeps its words", {
  expect_error(distribution(Model(toy()), "cusins"), "^[^\n]*Did you mean 'cousins'", class = "kinpmf_input_error")
  expect_error(kinless(toy(), "d"), "A Rates has no kinless")
  expect_error(toy()$survivl, "it has .*survival")
})

test_that("simulations follow set.seed, and sweeps give a table", {
  draw <- function() {
    set.seed(1)
    mean(distribution(simulate(Model(toy()), 10000), "d", 2))
  }
  expect_identical(draw(), draw())
  expect_within(draw(), 1, 4 / sqrt(10000))
  expect_equal(kin_sweep(list(one = toy(), two = toy()), "d", age = 2)$p_none, rep(exp(-1), 2))
})

test_that("another version of the Python half is refused", {
  expect_error(kinpmf:::refuse_other_version("0.0.1", "python3"), "python3 has kinpmf 0.0.1.*install_kinpmf")
  expect_error(kinpmf:::refuse_other_version(NULL, "python3"), "has no kinpmf")
  expect_error(install_kinpmf(tempdir()), "not a clone")
})
