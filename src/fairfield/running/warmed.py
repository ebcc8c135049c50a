"""Importing this does once, in the server that jobs are forked from, what each would do first."""

import gc
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory

import pandas as pd

from fairfield.config.purposes import purposes
from fairfield.config.series import Series
from fairfield.geostatistics.models.formulas import FORMULAS
from fairfield.geostatistics.support.moments import radial_moments
from fairfield.reading.layouts import layouts
from fairfield.reports import dataset  # noqa: F401
from fairfield.reports.canvas import new_axes, styled
from fairfield.reports.pages import templates
from fairfield.running import job, overview  # noqa: F401
from fairfield.running.internals import preload
from fairfield.stages.graph import STAGES
from fairfield.storage.files import read_table, store_table

preload()
layouts()
for name, stage in STAGES.items():
    import_module(f"fairfield.stages.{name}")
    for key in stage.settings.values():
        if key.split(".")[0] in Series.model_fields:
            job.reader_of(key)
for purpose in purposes().values():
    resolve_name(purpose.page)
for name in ("stages.second_opinion", "trials.treatment_effects", "yield_maps.steps"):
    import_module(f"fairfield.{name}")
for name in templates().list_templates():
    templates().get_template(name)
for name, formula in FORMULAS.items():
    for complement in {False, formula.correlation is not None} if not formula.shape else ():
        radial_moments(name, 0.0, complement)
with suppress(OSError), TemporaryDirectory() as folder:
    file = Path(folder, "field.parquet")
    store_table(file, "field", pd.DataFrame({"x": [1.0], "note": "a"}), {})
    read_table(file)
with styled():
    _ = new_axes("", "", "x", "y")[0].svg
# A collection in a forked job would touch, and so copy, every page of what is here.
gc.freeze()
