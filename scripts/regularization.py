"""Carry each point model to other supports and fields."""

from fairfield.running.job import Job
from fairfield.fitting.plausible import plausible_models
from fairfield.support import change
from fairfield.support.aggregation import aggregated_tables
from fairfield.support.tables import dispersion_table
from fairfield.support.uncertainty import spectrum_table

with Job(snakemake) as job:
    tables, settings, method = job.tables, job.setting("regularization"), job.setting("method")
    field, models = tables.field, tables.models
    rules = tables["point_models"].set_index("hypothesis").shorten.to_dict()
    supports = change.target_supports(field, settings)
    statistics, variograms, histograms = aggregated_tables(
        field, tables["observations"], tables["events"], supports
    )
    plausible = plausible_models(field, tables["observations"], job.setting("seed"))
    spectra = spectrum_table(models, tables["point_models"], field, plausible)
    job.write(
        dispersion=dispersion_table(models, tables["auxiliary"], spectra, job.setting("seed")),
        spectra=spectra,
        regularized_variograms=change.curve_table(models, rules, field, supports, method),
        supports=change.support_table(models, rules, field, tables["outline"], supports, method),
        field_sizes=change.field_size_table(models, field, supports, settings, method),
        aggregated=statistics,
        aggregated_variograms=variograms,
        histograms=histograms,
    )
