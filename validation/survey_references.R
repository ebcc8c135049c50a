# Writes tests/reference/survey_estimates.csv. Run it from the top of the checkout.
suppressMessages(library(survey))
read <- function(name) read.csv(file.path("tests/cases/surveys", name))
row <- function(case, formula, design) {
  found <- svymean(formula, design)
  data.frame(case = case, estimate = coef(found)[[1]], standard_error = SE(found)[[1]])
}
equal <- function(table, ids = ~1) svydesign(ids = ids, weights = rep(1, nrow(table)), data = table)

strata <- read("strata_equal_allocation.csv")
strata$weight <- c(peat = 48000, mineral = 192000)[strata$stratum] / table(strata$stratum)[strata$stratum]
trees <- read("tree_list_by_plot.csv")
plots <- aggregate(cbind(basal = pi * (dbh_cm / 200)^2 * 1e4 / plot_area_m2) ~ plot, trees, sum)
cores <- read("bags_on_every_core.csv")

write.csv(rbind(
  row("strata", ~soc, svydesign(ids = ~1, strata = ~stratum, weights = ~as.vector(weight), data = strata)),
  row("bags", ~value, equal(cores, ~composite)),
  row("unequal bags", ~value, equal(cores[-(1:40 * 2), ][-(1:7 * 9), ], ~composite)),
  row("trees", ~basal, equal(plots)),
  row("horizons", ~soc_stock, equal(aggregate(soc_stock ~ point, read("horizons.csv"), sum))),
  row("change", ~I(soc_2024 - soc_2019), equal(read("two_visits_wide.csv")))
), "tests/reference/survey_estimates.csv", row.names = FALSE)
