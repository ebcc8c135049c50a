# gstat's own external drift: it fits four models to the variogram of the residuals, and kriges with
# the best. Each NAME.samples.csv in the folder, with its NAME.places.csv, gives a NAME.gstat.csv.
suppressMessages(library(gstat))
for (file in list.files(commandArgs(TRUE)[1], "samples.csv$", full.names = TRUE)) {
  samples <- read.csv(file, stringsAsFactors = TRUE)
  places <- read.csv(sub("samples.csv$", "places.csv", file))
  for (name in names(Filter(is.factor, samples))) {
    places[[name]] <- factor(places[[name]], levels(samples[[name]]))
  }
  drift <- reformulate(setdiff(names(samples), c("x", "y", "value")), "value")
  empirical <- variogram(drift, ~ x + y, samples)
  model <- suppressWarnings(fit.variogram(empirical, vgm(c("Exp", "Sph", "Gau", "Mat"))))
  kriged <- krige(drift, ~ x + y, samples, places, model, debug.level = 0)
  write.csv(kriged, sub("samples.csv$", "gstat.csv", file), row.names = FALSE)
}
