# gstat's own map: it fits four models to its default variogram, and kriges with the best.
# Each NAME.samples.csv in the folder, with its NAME.places.csv, gives a NAME.gstat.csv.
suppressMessages(library(gstat))
for (file in list.files(commandArgs(TRUE)[1], "samples.csv$", full.names = TRUE)) {
  samples <- read.csv(file)
  places <- read.csv(sub("samples.csv$", "places.csv", file))
  empirical <- variogram(value ~ 1, ~ x + y, samples)
  model <- suppressWarnings(fit.variogram(empirical, vgm(c("Exp", "Sph", "Gau", "Mat"))))
  kriged <- krige(value ~ 1, ~ x + y, samples, places, model, debug.level = 0)
  write.csv(kriged, sub("samples.csv$", "gstat.csv", file), row.names = FALSE)
}
