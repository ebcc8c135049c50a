"""Fail, with the causes for which datasets were turned away."""

import sys
from pathlib import Path

Path(snakemake.log[0]).write_text(snakemake.params.causes + "\n", "utf-8")
sys.exit(snakemake.params.causes)
