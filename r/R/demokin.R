# kin() and kin2sex(), with DemoKin's arguments and tables.

FOURTEEN <- c("coa", "cya", "d", "gd", "ggd", "ggm", "gm", "m", "nos", "nys", "oa", "os", "ya", "ys")

kin <- function(p = NULL, f = NULL, time_invariant = TRUE, pi = NULL, n = NULL, output_cohort = NULL,
                output_period = NULL, output_kin = NULL, output_age_focal = NULL, birth_female = 1 / 2.04,
                summary_kin = TRUE, output_year_last = FALSE, ...) {
  refuse_others(list(...), c(U = "p", N = "n", stable = "time_invariant"))
  refuse_missing(list(p = p, f = f))
  inputs <- list(survival = p, fertility = f, population = population_of(n, pi, f, time_invariant, "pi"))
  output <- list(
    cohort = output_cohort, period = output_period, kin = output_kin, ages = output_age_focal,
    year_last = output_year_last, summary = summary_kin, sex = "f"
  )
  demokin_tables(inputs, birth_female, time_invariant, output)
}

kin2sex <- function(pf = NULL, pm = NULL, ff = NULL, fm = NULL, time_invariant = TRUE, sex_focal = "f",
                    birth_female = 1 / 2.04, pif = NULL, pim = NULL, nf = NULL, nm = NULL, Hf = NULL, Hm = NULL,
                    output_cohort = NULL, output_period = NULL, output_kin = NULL, output_age_focal = NULL,
                    output_year_last = FALSE, summary_kin = TRUE, ...) {
  refuse_others(list(...), character())
  refuse_missing(list(pf = pf, pm = pm, ff = ff, fm = fm))
  if (!is.null(Hf) || !is.null(Hm)) {
    refuse(
      "kin2sex() here does not split deaths by Hf and Hm. Give each cause's share of the hazard as ",
      "Rates(causes =, male_causes =), and ask a Model for Kin(cause =)."
    )
  }
  inputs <- list(
    survival = pf, fertility = ff, male_survival = pm, male_fertility = fm,
    population = population_of(nf, pif, ff, time_invariant, "pif"),
    male_population = population_of(nm, pim, fm, time_invariant, "pim")
  )
  output <- list(
    cohort = output_cohort, period = output_period, kin = output_kin, ages = output_age_focal,
    year_last = output_year_last, summary = summary_kin, sex = sex_focal
  )
  demokin_tables(inputs, birth_female, time_invariant, output)
}

refuse_others <- function(others, renamed) {
  if (length(others) == 0) return(invisible())
  name <- c(names(others), "")[1]
  remedy <- if (name %in% names(renamed)) paste0("give it as ", renamed[[name]], " =") else "leave it out, or see ?kin"
  refuse("There is no argument '", name, "'; ", remedy, ".")
}

refuse_missing <- function(needed) {
  for (name in names(Filter(is.null, needed))) refuse(name, " is missing; give a vector by age, or a matrix by age and year.")
}

# A parent's age is in proportion to people times fertility, so those ages can be given as a population.
population_of <- function(people, parent_ages, fertility, time_invariant, name) {
  if (is.null(parent_ages)) return(if (!time_invariant) people)
  if (time_invariant) {
    refuse(
      "With constant rates, parents have the ages of the stable population, so ", name, " cannot be used. Leave it ",
      "out, or ask a Model with mother_age = \"all\" and weigh its answers."
    )
  }
  parent_ages <- as.matrix(parent_ages)
  fertility <- as.matrix(fertility)
  if (!identical(dim(parent_ages), dim(fertility)) || any(parent_ages > 0 & fertility == 0, na.rm = TRUE)) {
    refuse(name, " must be a matrix of the shape of the fertility, and 0 wherever that is 0; correct it, or leave it out.")
  }
  ifelse(fertility > 0, parent_ages / fertility, 0)
}

one_year <- function(values, year) {
  if (NCOL(values) == 1) return(as.vector(as.matrix(values)))
  if (length(year) != 1 || !as.character(year) %in% colnames(values)) {
    refuse("The rates have several years. Choose one of them with output_period, or give time_invariant = FALSE.")
  }
  as.vector(as.matrix(values)[, as.character(year)])
}

# As in DemoKin, a row is an age class whatever its name, and a class is as long as the step between the years.
changing_rates <- function(inputs, birth_female) {
  years <- suppressWarnings(as.numeric(colnames(inputs$survival)))
  if (length(years) < 2 || anyNA(years)) {
    refuse("With time_invariant = FALSE the rates must be matrices, with ages in rows and years as the column names.")
  }
  by_year <- Map(function(values, name) {
    if (is.null(colnames(values)) && NCOL(values) == length(years)) colnames(values) <- years
    if (!all(years %in% colnames(values))) refuse("The ", name, " lacks some years of the survival; give it a column for each.")
    unname(t(as.matrix(values)[, as.character(years)]))
  }, inputs, names(inputs))
  do.call(Rates, c(by_year, list(years = years, step = years[2] - years[1], female_share = unname(birth_female))))
}

say_once <- function(key, ...) {
  if (is.null(session[[key]])) message(...)
  session[[key]] <- TRUE
}

# Returns for each question its ages and its year or cohort.
questions_of <- function(rates, output) {
  ages <- if (is.null(output$ages)) rates$ages else sort(unique(output$ages))
  if (is.null(rates$years)) return(list(list(age = ages)))
  last_year <- max(rates$years) + rates$step * output$year_last
  if (any(c(output$cohort, output$period) > last_year)) {
    refuse("The output can go up to ", last_year, "; ask for earlier years, or give later rates.")
  }
  if (is.null(output$cohort)) {
    years <- if (is.null(output$period)) seq(min(rates$years), last_year, rates$step) else sort(unique(output$period))
    return(lapply(years, function(year) list(age = ages, year = year)))
  }
  if (!is.null(output$period)) refuse("Both output_cohort and output_period are given; choose one.")
  questions <- lapply(sort(unique(output$cohort)), function(born) list(age = ages[born + ages <= last_year], cohort = born))
  questions <- Filter(function(question) length(question$age) > 0, questions)
  if (length(questions) == 0) refuse("No output_cohort reaches output_age_focal by ", last_year, "; ask for younger ages.")
  questions
}

# The deaths at Focal's age x are those of the step before x + 1.
full_table <- function(model, code, question) {
  step <- model$rates$step
  by <- if (model$sexes == "both") c("age", "sex") else "age"
  living <- do.call(expected, c(list(model, code, by = by), question))
  later <- question
  later$age <- question$age[question$age < max(model$rates$ages)] + step
  if (!is.null(later$year)) later$year <- later$year + step
  dead <- rep(NA_real_, nrow(living))
  if (length(later$age) > 0) {
    deaths <- do.call(expected, c(list(model, Kin(code, died_within = step), by = by), later))$mean
    dead[seq_along(deaths)] <- deaths
  }
  table <- data.frame(kin = code, age_kin = living$age_kin, age_focal = living$age_focal, living = living$mean, dead = dead)
  if (model$sexes == "both") table$sex_kin <- substr(living$sex_kin, 1, 1)
  table$cohort <- if (is.null(question$year)) c(question$cohort, NA)[1] else question$year - table$age_focal
  table$year <- table$cohort + table$age_focal
  table
}

summary_table <- function(model, codes, question) {
  table <- do.call(kin_summary, c(list(model, stats::setNames(as.list(codes), codes), by_sex = model$sexes == "both"), question))
  if (is.null(model$rates$years)) table[c("year", "cohort")] <- NA
  first <- intersect(c("age_focal", "kin", "sex_kin", "year", "cohort"), names(table))
  table[c(first, setdiff(names(table), first))]
}

demokin_tables <- function(inputs, birth_female, time_invariant, output) {
  inputs <- Filter(Negate(is.null), inputs)
  if (time_invariant) {
    rates <- do.call(Rates, c(lapply(inputs, one_year, output$period), list(female_share = unname(birth_female))))
  } else {
    rates <- changing_rates(inputs, birth_female)
    say_once("changing", "With changing rates these exact means differ a little from DemoKin's projection; see ?kin.")
  }
  if (identical(output$sex, "m")) {
    say_once("male", "A male Focal's mother has the ages of mothers here, so some means differ from DemoKin's; see ?kin.")
  }
  model <- Model(rates, hold_last_rates = !time_invariant)
  codes <- if (is.null(output$kin)) FOURTEEN else sort(unique(output$kin))
  questions <- lapply(questions_of(rates, output), c, focal_sex = output$sex)
  for_each <- function(table_of) do.call(rbind, lapply(questions, table_of))
  kin_full <- do.call(rbind, lapply(codes, function(code) for_each(function(each) full_table(model, code, each))))
  if (!output$summary) return(kin_full)
  kin_summary <- for_each(function(each) summary_table(model, codes, each))
  keys <- intersect(c("age_focal", "kin", "sex_kin"), names(kin_summary))
  kin_summary <- kin_summary[do.call(order, c(unname(kin_summary[keys]), method = "radix")), ]
  rownames(kin_summary) <- NULL
  list(kin_full = kin_full, kin_summary = kin_summary)
}
