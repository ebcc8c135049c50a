"""Gather the shares of a scale-triplet study, with medians and quartiles."""

from fairfield.running.job import Job
from fairfield.geostatistics.scales.study import gathered
from fairfield.storage.files import read_table

with Job(snakemake, "scale_triplet") as job:
    parts = {name: list(map(read_table, paths)) for name, paths in snakemake.input.items()}
    job.write(**gathered(parts))
