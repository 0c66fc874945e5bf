test_that("kin() gives DemoKin's summary for Sweden", {
  reference <- shared_table("reference/demokin_summary_sweden2015.csv")
  found <- expect_silent(kin(p = sweden("px")[, "2015"], f = sweden("asfr")[, "2015"]))$kin_summary
  expect_identical(class(found), "data.frame")
  expect_named(found, c(names(reference), "p_none", "sd"))
  expect_equal(found[1:4], reference[1:4])
  # DemoKin takes the root of a difference, which has no value where rounding puts it below 0.
  reference$sd_age[is.na(reference$sd_age) & !is.na(reference$mean_age)] <- 0
  for (column in names(reference)[-(1:4)]) expect_within(found[[column]], reference[[column]])
  mother <- subset(found, kin == "m")
  expect_within(mother$p_none, 1 - mother$count_living)
  expect_within(mother$sd^2, mother$count_living * mother$p_none)
})

test_that("kin_full adds up to DemoKin's summary", {
  reference <- subset(shared_table("reference/demokin_summary_sweden2015.csv"), kin %in% c("d", "gm"))
  full <- kin(sweden("px"), sweden("asfr"), output_period = 2015, output_kin = c("gm", "d"), summary_kin = FALSE)
  total <- function(values) as.vector(tapply(values, full[c("kin", "age_focal")], sum))
  expect_within(total(full$living), reference$count_living)
  expect_within(total(full$dead), reference$count_dead)
  expect_within(total(full$living * full$age_kin) / total(full$living), reference$mean_age)
  daughters <- subset(full, kin == "d" & age_focal == 50)
  expect_within(daughters$dead, daughters$living * (1 - sweden("px")[, "2015"]))
})

test_that("kin2sex() gives DemoKin's means for France", {
  rates <- split(shared_table("data/france2012.csv"), ~sex)
  ask <- function(...) kin2sex(rates$female$px, rates$male$px, rates$female$asfr, rates$male$asfr, birth_female = 0.5, ...)
  found <- ask(output_age_focal = c(0, 35, 80))
  reference <- transform(shared_table("reference/demokin_france2012.csv"), sex_kin = substr(sex, 1, 1))
  both <- merge(found$kin_summary, reference)
  expect_equal(nrow(both), 3 * 14 * 2)
  expect_within(both$count_living, both$living)
  both <- merge(stats::aggregate(cbind(own = living) ~ kin + age_focal + sex_kin, found$kin_full, sum), reference)
  expect_within(both$own, both$living)
  expect_message(ask(sex_focal = "m", output_kin = "d", output_age_focal = 40), "male Focal")
  expect_silent(ask(sex_focal = "m", output_kin = "d", output_age_focal = 40))
  expect_error(ask(Hf = list()), "Kin\\(cause =\\)", class = "kinpmf_input_error")
})

test_that("changing rates follow a cohort, and their difference is told once", {
  reference <- subset(shared_table("reference/demokin_summary_sweden_cohort1960.csv"), kin %in% c("d", "m"))
  ask <- function(...) kin(sweden("px"), sweden("asfr"), time_invariant = FALSE, output_kin = c("d", "m"), ...)
  expect_message(found <- ask(n = sweden("population"), output_cohort = 1960)$kin_summary, "differ a little")
  expect_equal(found[1:3], reference[1:3], ignore_attr = "row.names")
  expect_within(subset(found, kin == "d")$count_living, subset(reference, kin == "d")$count_living)
  expect_within(found$count_living, reference$count_living, 0.02)

  by_mothers <- expect_silent(ask(pi = proportions(sweden("population") * sweden("asfr"), 2), output_cohort = 1960))
  expect_within(by_mothers$kin_summary$count_living, found$count_living)
  by_year <- ask(n = sweden("population"), output_period = c(2000, 2019), output_year_last = TRUE, output_age_focal = 40)
  expect_within(subset(by_year$kin_summary, year == 2000)$count_dead, subset(found, age_focal == 40)$count_dead)
  expect_setequal(by_year$kin_full$cohort, c(1960, 1979))
  expect_within(sum(by_year$kin_full$dead), sum(by_year$kin_summary$count_dead))
  expect_error(ask(output_period = 2019), "up to 2018")
  expect_error(ask(output_period = 2000, output_cohort = 1960), "choose one")
})

test_that("what cannot be honoured is refused with a remedy", {
  rates <- rates_synthetic(80, 2)
  expect_error(kin(U = rates$survival, f = rates$fertility), "give it as p =")
  expect_error(kin(rates$survival), "f is missing")
  expect_error(kin(rates$survival, rates$fertility, pi = rates$fertility), "mother_age")
  expect_error(kin(rates$survival, rates$fertility, time_invariant = FALSE), "years as the column names")
  expect_error(kin(cbind(rates$survival, 1), rates$fertility), "output_period")
  expect_error(kin(rates$survival + 0.5, rates$fertility), "survival", class = "kinpmf_input_error")
})
