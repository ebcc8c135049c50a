# The F tests of aov, lm and lme4 for visits, controls, nested factors, sites and proportions:
#   Rscript validation/harvest_peers.R tests/cases/harvests DATA/trials tests/reference/peers_harvests.csv
suppressMessages({library(lmerTest); library(emmeans)})
paths <- commandArgs(TRUE)
exact <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))
options(contrasts = c("contr.sum", "contr.poly"))
found <- NULL
keep <- function(case, term, statistic, df, error_df, p) {
  term <- gsub(":", " × ", trimws(term))
  numbers <- signif(data.frame(statistic, df, error_df, p), 8)
  found <<- rbind(found, data.frame(case, term, numbers)[!is.na(statistic), ])
}
opened <- function(file, values = "yield") {
  csv <- grepl("csv$", file)
  d <- read.delim(file.path(paths[2 - csv], file), sep = if (csv) "," else "\t")
  for (key in setdiff(names(d), values)) d[[key]] <- factor(d[[key]])
  d
}
of_table <- function(case, t) keep(case, rownames(t), t[["F value"]], t$Df, tail(t$Df, 1), t[["Pr(>F)"]])
by_aov <- function(case, formula, d) {
  for (stratum in suppressWarnings(summary(aov(formula, d)))) {
    if (nrow(stratum[[1]]) > 1) of_table(case, stratum[[1]])
  }
}
by_lmer <- function(case, formula, d, terms) {
  t <- suppressMessages(anova(lmer(formula, d, control = exact), ddf = "Kenward-Roger"))[terms, ]
  keep(case, terms, t[["F value"]], t$NumDF, t$DenDF, t[["Pr(>F)"]])
}

orchard <- opened("orchard.csv")
by_aov("orchard", yield ~ variety * year + Error(block / variety), orchard)
by_aov("orchard, logarithms", log(yield) ~ variety * year + Error(block / variety), orchard)
lost <- orchard[-c(3, 40, 77), ]
of_table("orchard, 3 lost", anova(lm(terms(yield ~ block:variety + year + variety:year, keep.order = TRUE), lost))[3:4, ])
by_lmer("orchard, 3 lost, lme4", yield ~ block + variety * year + (1 | block:variety), lost, "variety")
by_aov("cuts", yield ~ variety * cut + Error(block / variety), opened("cuts.csv"))
by_aov("asparagus", yield ~ trt * year + Error(block / trt), opened("snedecor.asparagus.txt"))

d <- transform(opened("factorial_plus_control.csv"), control = factor(source == "none"))
by_aov("control", yield ~ control + source * rate + Error(block), d)
d <- opened("gomez.groupsplit.txt")
by_aov("nested", yield ~ fert * (group + gen) + Error(rep / fert / group), d)

d <- opened("n_rate_sites.csv")
by_aov("rates at sites", yield ~ nitrogen + Error(site / (rep + nitrogen)), d)
of_table("rates at sites", anova(lm(yield ~ site / rep + site * nitrogen, d))[c("site:nitrogen", "Residuals"), ])
d <- opened("n_by_variety_sites.csv")
by_aov("split plots at sites", yield ~ nitrogen * variety + Error(site / (nitrogen * variety)), d)
d <- transform(opened("hernandez.nitrogen.txt"), block = site:rep)
by_lmer("unequal rates at sites", yield ~ block + nitro + (1 | site:nitro), d, "nitro")
d <- droplevels(subset(opened("env_loc_year.csv"), !(env == "A18" & gen == "VarA")))
d$block <- droplevels(d$env:d$rep)
by_lmer("sites and years", yield ~ block + gen + (1 | loc:gen) + (1 | year:gen) + (1 | env:gen), d, "gen")

d <- transform(opened("gotway.hessianfly.txt", c("y", "n")), angle = asin(sqrt(y / n)))
extra <- max(sigma(lm(angle ~ block + gen, d))^2 - mean(1 / (4 * d$n)), 0)
of_table("proportions", anova(lm(angle ~ block + gen, d, weights = 1 / (extra + 1 / (4 * n))))[2:3, ])

d <- opened("split_wrapped.csv")
fit <- lmer(yield ~ rep + sowing * variety + (1 | rep:sowing), d, control = exact)
of_contrast <- function(name, means, weights) {
  t <- summary(contrast(suppressMessages(emmeans(fit, means)), list(weights)))
  keep("contrasts", name, t$t.ratio^2, 1, t$df, t$p.value)
}
of_contrast("sowing", ~sowing, c(1, -1))
of_contrast("variety", ~variety, c(1, 1, -2, rep(0, nlevels(d$variety) - 3)))
of_contrast("across", ~ sowing * variety, c(1, -1, rep(0, 2 * nlevels(d$variety) - 2)))
write.csv(found, paths[3], row.names = FALSE, quote = 1:2)
