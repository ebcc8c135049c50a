# Writes tests/reference/gstat_kriging.csv. Run it from the top of the checkout.
# The samples are the nitrate at Leest, and the targets lie among them, beyond them and on one.
suppressMessages(library(gstat))
samples <- read.csv("resources/leest_nitrate.csv")
targets <- data.frame(
  x = c(round(mean(samples$x)) + c(-90, -31, 7, 44, 160), samples$x[3]),
  y = c(round(mean(samples$y)) + c(12, -47, 3, 58, -120), samples$y[3])
)
models <- list(
  exponential = vgm(40, "Exp", 35, 12),
  spherical = vgm(40, "Sph", 90, 0),
  gaussian = vgm(40, "Gau", 50, 5),
  linear = vgm(0.4, "Lin", 0, 12),
  matern = vgm(40, "Mat", 20, 3, kappa = 1.5),
  # gstat's angle is clockwise from y.
  nested = vgm(25, "Sph", 120, anis = c(60, 0.4), add.to = vgm(15, "Exp", 10, 4))
)
# A block of 20 × 12: gstat's own 4 × 4 Gauss points, and an even 60 × 60.
even <- (1:60 - 30.5) / 60
blocks <- list(point = numeric(0), gauss = c(20, 12), fine = expand.grid(x = 20 * even, y = 12 * even))
rows <- list()
for (model in names(models)) for (neighbours in c(Inf, 9)) for (block in names(blocks)) {
  kriged <- krige(nitrate ~ 1, ~ x + y, samples, targets, models[[model]],
    nmax = neighbours, block = blocks[[block]], debug.level = 0
  )
  names(kriged) <- c("x", "y", "estimate", "variance")
  rows[[length(rows) + 1]] <- cbind(model, neighbours, block, kriged)
}
write.csv(do.call(rbind, rows), "tests/reference/gstat_kriging.csv", row.names = FALSE, quote = FALSE)

# External drift, on a number and on classes.
terms <- function(d) transform(d, height = sin(x / 40) + (y - 5654000) / 500, soil = ifelse(round(x + y) %% 2, "clay", "sand"))
rows <- list()
for (model in names(models)) for (neighbours in c(Inf, 14)) {
  kriged <- krige(nitrate ~ height + soil, ~ x + y, terms(samples), terms(targets), models[[model]],
    nmax = neighbours, debug.level = 0
  )
  names(kriged) <- c("x", "y", "estimate", "variance")
  rows[[length(rows) + 1]] <- cbind(model, neighbours, kriged)
}
write.csv(do.call(rbind, rows), "tests/reference/gstat_drift.csv", row.names = FALSE, quote = FALSE)

# A triangle and a square with a hole, by gstat's own 500 points and by 4,000.
ring <- function(x, y, hole) sp::Polygon(cbind(round(mean(samples$x)) + x, round(mean(samples$y)) + y), hole)
zones <- sp::SpatialPolygons(list(
  sp::Polygons(list(ring(c(-60, -20, 10, -60), c(0, 55, -10, 0), FALSE)), "triangle"),
  sp::Polygons(list(
    ring(c(0, 0, 50, 50, 0), c(-50, 0, 0, -50, -50), FALSE),
    ring(c(10, 35, 35, 10, 10), c(-40, -40, -20, -20, -40), TRUE)
  ), "holed")
))
sp::coordinates(samples) <- ~ x + y
rows <- list()
for (model in names(models)) for (points in c(500, 4000)) {
  kriged <- predict(gstat(NULL, "z", nitrate ~ 1, samples, model = models[[model]]), zones,
    sps.args = list(n = points, type = "regular", offset = c(0.5, 0.5)), debug.level = 0
  )
  rows[[length(rows) + 1]] <- data.frame(model, points, estimate = kriged$z.pred, variance = kriged$z.var)
}
write.csv(do.call(rbind, rows), "tests/reference/gstat_polygons.csv", row.names = FALSE, quote = FALSE)
