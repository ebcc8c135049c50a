# What lme4, emmeans, pbkrtest and nlme make of the public trials, as the tests' reference:
#   Rscript validation/peers.R DATA/trials tests/reference/peers_trials.csv
suppressMessages({library(lmerTest); library(emmeans); library(nlme)})
paths <- commandArgs(TRUE)
SHOWN <- 6
exact <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))
found <- NULL
keep <- function(trial, model, quantity, of, value) {
  found <<- rbind(found, data.frame(trial, model, quantity, of, value = signif(value, 8)))
}
opened <- function(file) {
  d <- read.delim(file.path(paths[1], file), na.strings = c("NA", "*", ""), sep = if (grepl("csv$", file)) "," else "\t")
  names(d) <- sub("^Genotype$", "gen", sub("^Subblock$", "block", sub("^bed$", "col", names(d))))
  names(d) <- tolower(names(d))
  if ("env" %in% names(d)) d <- transform(subset(d, env == "HEAT06"), col = column)
  d <- transform(subset(d, !is.na(yield)), x = col, y = row)
  for (key in intersect(names(d), c("gen", "rep", "block", "row", "col", "nitro"))) d[[key]] <- factor(d[[key]])
  d
}
described <- function(trial, model, formula, d, by = "gen") {
  mixed <- !is.null(lme4::findbars(formula))
  fit <- if (mixed) lmer(formula, d, control = exact) else lm(formula, d)
  for (factor in by) {
    plain <- head(summary(suppressMessages(emmeans(fit, factor, lmer.df = "asymptotic"))), SHOWN)
    allowed <- head(summary(suppressMessages(emmeans(fit, factor, lmer.df = "kenward-roger"))), SHOWN)
    keep(trial, model, "estimate", plain[[1]], plain$emmean)
    keep(trial, model, "standard_error", plain[[1]], plain$SE)
    keep(trial, model, "adjusted_error", allowed[[1]], allowed$SE)
    keep(trial, model, "freedom", allowed[[1]], allowed$df)
  }
  tests <- if (mixed) anova(fit, ddf = "Kenward-Roger") else drop1(fit, test = "F")
  terms <- grep("gen|nitro", rownames(tests), value = TRUE)
  keep(trial, model, "statistic", terms, tests[terms, "F value"])
  keep(trial, model, "error_freedom", terms, if (mixed) tests[terms, "DenDF"] else fit$df.residual)
  keep(trial, model, "variance", "plots", sigma(fit)^2)
}
shrunken <- function(trial, formula, d) {
  fit <- lmer(formula, d, control = exact)
  keep(trial, "incomplete_blocks", "genetic_variance", "", VarCorr(fit)$gen[1])
  effects <- head(ranef(fit)$gen, SHOWN)
  keep(trial, "incomplete_blocks", "genetic_effect", rownames(effects), effects[[1]])
}

for (file in c("john.alpha.txt", "SB_yield.csv")) {
  described(file, "blocks", yield ~ gen + rep, opened(file))
  described(file, "incomplete_blocks", yield ~ gen + rep + (1 | rep:block), opened(file))
}
shrunken("john.alpha.txt", yield ~ rep + (1 | gen) + (1 | rep:block), opened("john.alpha.txt"))
for (file in c("kempton.slatehall.txt", "burgueno.rowcol.txt", "durban.rowcol.txt")) {
  described(file, "blocks", yield ~ gen + rep, opened(file))
  described(file, "incomplete_blocks", yield ~ gen + rep + (1 | rep:row) + (1 | rep:col), opened(file))
  shrunken(file, yield ~ rep + (1 | gen) + (1 | rep:row) + (1 | rep:col), opened(file))
}
file <- "federer.diagcheck.txt"
described(file, "blocks", yield ~ gen, opened(file))
described(file, "incomplete_blocks", yield ~ gen + (1 | row) + (1 | col), opened(file))
file <- "yates.oats.txt"
described(file, "blocks", yield ~ gen * nitro + block + (1 | block:gen), opened(file), c("gen", "nitro"))

# The textbook's F tests, by stratum.
textbook <- function(file, formula, factors, change = identity) {
  d <- change(read.delim(file.path(paths[1], file)))
  for (key in factors) d[[key]] <- factor(d[[key]])
  fit <- summary(suppressWarnings(aov(formula, d)))
  for (lines in if (inherits(fit, "summary.aovlist")) lapply(fit, `[[`, 1) else fit) {
    terms <- trimws(rownames(lines))
    tested <- !is.na(lines$`F value`)
    if (!any(tested)) next
    keep(file, "aov", "statistic", terms[tested], lines$`F value`[tested])
    keep(file, "aov", "error_freedom", terms[tested], lines$Df[terms == "Residuals"])
  }
}
textbook("gomez.splitsplit.txt", yield ~ nitro * management * gen + Error(rep / nitro / management), c("rep", "nitro", "management", "gen"))
textbook("gomez.stripsplitplot.txt", yield ~ nitro * gen * planting + Error(rep / (nitro * gen)), c("rep", "nitro", "gen", "planting"))
textbook("yates.oats.txt", yield ~ gen * nitro + Error(block / gen), c("block", "gen", "nitro"))
textbook("goulden.latin.txt", yield ~ row + col + trt, c("row", "col", "trt"))
textbook("gomez.seedrate.txt", yield ~ rep + rate, c("rep", "rate"))
textbook("cochran.crd.txt", inf ~ trt, "trt")
textbook("cochran.eelworms.txt", final ~ block + initial + trt, c("block", "trt"), function(d) transform(d, trt = paste(fumigant, dose)))
textbook("hernandez.nitrogen.txt", yield ~ rep + nitro, c("rep", "nitro"), function(d) subset(d, site == "S1"))
d <- read.delim(file.path(paths[1], "cochran.lattice.txt"))
d <- transform(d, yield = y, gen = factor(trt), rep = factor(rep), row = factor(row), col = factor(col))
described("cochran.lattice.txt", "incomplete_blocks", yield ~ gen + rep + (1 | rep:row) + (1 | rep:col), d)
# A split-split plot that has lost every eleventh plot.
d <- read.delim(file.path(paths[1], "gomez.splitsplit.txt"))
d <- transform(d, nitro = factor(nitro))[-seq(1, nrow(d), 11), ]
tests <- anova(lmer(yield ~ nitro * gen + rep + (1 | rep:nitro), subset(d, management == "Optimum"), control = exact), ddf = "Kenward-Roger")
keep("gomez.splitsplit.txt", "lost", "statistic", rownames(tests), tests$`F value`)
keep("gomez.splitsplit.txt", "lost", "error_freedom", rownames(tests), tests$DenDF)

# The spatial model as nlme has it: points, one length, a nugget and no prior.
file <- "kempton.slatehall.txt"
d <- transform(opened(file), x = 1.5 * x, y = 4 * y)
fit <- gls(yield ~ 0 + gen, d, corExp(c(10, 0.2), ~ x + y, nugget = TRUE),
           control = glsControl(tolerance = 1e-10, msTol = 1e-12))
keep(file, "points", "estimate", head(levels(d$gen), SHOWN), head(coef(fit), SHOWN))
keep(file, "points", "standard_error", head(levels(d$gen), SHOWN), head(sqrt(diag(vcov(fit))), SHOWN))
keep(file, "points", "log_likelihood", "", c(logLik(fit)))
write.csv(found, paths[2], row.names = FALSE, quote = FALSE)
