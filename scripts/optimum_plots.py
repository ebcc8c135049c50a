"""Find the plot that gives a set precision for the least cost."""

from fairfield.plot_design.optimum import cost_table, optimum_table
from fairfield.running.job import Job

with Job(snakemake) as job:
    tables, settings = job.tables, job.setting("design")
    costs = cost_table(tables.field, tables["dispersion"], tables["heterogeneity"], settings)
    optima = optimum_table(tables.field, costs, tables["heterogeneity"], settings)
    job.write(plot_costs=costs, optimum_plots=optima)
