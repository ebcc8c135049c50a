"""Write tests/reference/gstat_exported.csv: what gstat kriges with each model that we export."""

import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from fairfield import Structure, Variogram

ROOT = Path(__file__).resolve().parents[1]
_TILTED = {"ratio": 0.4, "angle": 25}
MODELS = {
    "exponential": Variogram("exponential", 20, 600, 150),
    "spherical": Variogram("spherical", 55, 700, 0, **_TILTED),
    "gaussian": Variogram("gaussian", 15, 600, 150, ratio=2.5, angle=110),
    "matern": Variogram("matern", 9, 600, 50, shape=1.3, **_TILTED),
    "rough_matern": Variogram("matern", 30, 600, 50, shape=0.15),
    "linear": Variogram("linear", 4, 30, 100, **_TILTED),
    "power": Variogram("power", 10, 80, 100, shape=1.4, ratio=0.5, angle=160),
    "nugget": Variogram("nugget", nugget=700),
    "nested": Variogram("spherical", 25, 300, 100, nested=[Structure("exponential", 60, 400)]),
    "crossed": Variogram(
        "spherical", 70, 300, 100, **_TILTED, nested=[Structure("gaussian", 40, 400, ratio=0.3)]
    ),
    "zonal": Variogram("spherical", 30, 500, 100, along="x"),
    "rows": Variogram("exponential", 20, 600, 50, nested=[Structure("nugget", 9, 200, along="y")]),
}
_KRIGE = """
suppressMessages(library(gstat))
files <- commandArgs(TRUE); samples <- read.csv(files[1]); places <- read.csv(files[2])
for (call in unique(places$call)) {
  own <- places$call == call
  model <- eval(str2lang(call))
  kriged <- krige(nitrate ~ 1, ~ x + y, samples, places[own, ], model, debug.level = 0)
  places[own, c("estimate", "variance")] <- kriged[c("var1.pred", "var1.var")]
}
write.csv(places, files[3], row.names = FALSE)
"""

if __name__ == "__main__":
    samples = ROOT / "resources/leest_nitrate.csv"
    near = pd.read_csv(samples)[["x", "y"]].iloc[::10].round().add([7, -4])
    calls = pd.DataFrame({"model": MODELS.keys(), "call": [m.to_gstat() for m in MODELS.values()]})
    with tempfile.TemporaryDirectory() as folder:
        script, places = Path(folder, "krige.R"), Path(folder, "places.csv")
        script.write_text(_KRIGE)
        calls.merge(near, "cross").to_csv(places, index=False)
        written = ROOT / "tests/reference/gstat_exported.csv"
        subprocess.run(["Rscript", script, samples, places, written], check=True)
