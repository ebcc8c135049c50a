"""The stored row that a plan from several old trials starts from."""

from dataclasses import dataclass

from fairfield.shared.results import Row


@dataclass(frozen=True)
class PooledError(Row):
    """What to expect of a new trial on such land. `columns.toml` describes each field."""

    trials: int
    variance: float
    cv: float
    deviation: float
    scale: float
    df: float
    public_spread: bool
    absolute: bool
    b: float
    b_from: str
    b_trials: int
    largest_x: int
    largest_y: int
    seen_x: int
    seen_y: int
    block_plots: float
    genetic_variance: float
    entries_from: str
    doubt: str
