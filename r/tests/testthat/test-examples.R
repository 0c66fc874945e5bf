run <- function(code) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  eval(parse(text = code), new.env())
}

test_that("the examples of the help pages run", {
  for (page in tools::Rd_db("kinpmf")[c("demokin.Rd", "kinpmf.Rd")]) {
    script <- tempfile()
    tools::Rd2ex(page, script)
    expect_no_error(run(readLines(script)))
  }
})

test_that("the examples of the manual run", {
  text <- paste(readLines(project_file("docs", "demokin.md")), collapse = "\n")
  blocks <- regmatches(text, gregexpr("(?s)(?<=```r\n).*?(?=```)", text, perl = TRUE))[[1]]
  blocks <- grep("install", blocks, value = TRUE, invert = TRUE) # The set-up is run by .ci/r.
  expect_gt(length(blocks), 1)
  expect_no_error(run(blocks))
})
