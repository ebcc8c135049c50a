# gstat's indicator kriging, with the better of two models fitted to the indicators' variogram.
# Each NAME.samples.csv in the folder has x, y and above. With NAME.places.csv, it gives NAME.gstat.csv.
suppressMessages(library(gstat))
for (file in list.files(commandArgs(TRUE)[1], "samples.csv$", full.names = TRUE)) {
  samples <- read.csv(file)
  places <- read.csv(sub("samples.csv$", "places.csv", file))
  empirical <- variogram(above ~ 1, ~ x + y, samples)
  model <- suppressWarnings(try(fit.variogram(empirical, vgm(c("Exp", "Sph"))), silent = TRUE))
  chance <- NA
  if (!inherits(model, "try-error") && all(model$range >= 0)) {
    chance <- krige(above ~ 1, ~ x + y, samples, places, model, debug.level = 0)$var1.pred
  }
  # Where its fit fails, a user would take the samples' own share.
  chance <- ifelse(is.na(chance), mean(samples$above), pmin(pmax(chance, 0), 1))
  write.csv(data.frame(places, chance), sub("samples.csv$", "gstat.csv", file), row.names = FALSE)
}
