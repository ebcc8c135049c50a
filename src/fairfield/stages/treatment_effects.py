"""List the treatment effects that ingest has removed.

Ingest writes the same tables for every dataset. This one is only of a dataset that has effects, so
that `analyse` can make it on request for a harvest whose answer did not need them.
"""

import pandas as pd

from fairfield.storage.tables import Tables


def treatment_effects(tables: Tables) -> dict[str, pd.DataFrame]:
    return {"treatment_effects": tables["removed_effects"]}
