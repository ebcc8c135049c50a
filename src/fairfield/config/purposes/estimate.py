"""The samples are back: what are the mean, the total and the change?"""

from fairfield.config.purpose import Purpose

PURPOSE = Purpose("estimate", needs=("observations",), answer="", page="", reads_results=True)
