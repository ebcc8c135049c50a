"""What the user says of a harvested trial, and asks of its analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fairfield.shared.labels import folded


@dataclass(frozen=True)
class ComparisonBrief:
    """The design of a trial, and the choices for its analysis. What is None is found from the data.

    Attributes:
        treatment: What the treatments are called.
        headers: What the user calls the columns `row`, `col`, `replicate`, `block`, `plot`,
            `site`, `year`, `visit` and `out_of`.
        design, strata, whole_plots: The design by its name, by the headers that mark each unit with
            an error of its own, or by the factors of its whole plots. At most one is given.
        model: The error model to answer by.
        checks: The standards to compare with.
        rate: The factor that is a quantity, to fit a response to.
        price_ratio: The price of that input over the crop's, for the economic optimum.
        randomized_by_us: Whether the trial was laid out by one of our field books.
        in_strips: Whether its plots are the strips of a yield map.
        in_a_network: Whether it is one of several trials that are analysed together.
        value: What the values are called.
        visits: Whether plots that were measured again are compared by their `mean` or `total`.
        contrasts: The coefficient of each treatment or level, by the name of the contrast.
        settled: The headers whose role, or lack of one, the user has confirmed.
    """

    treatment: str = "treatment"
    headers: Mapping[str, str] = field(default_factory=dict)
    design: str | None = None
    strata: Sequence[Sequence[str]] | None = None
    whole_plots: Sequence[str] | None = None
    model: str | None = None
    checks: Sequence[str] = ()
    lower_is_better: bool = False
    alpha: float = 0.05
    rate: str | None = None
    price_ratio: float | None = None
    randomized_by_us: bool = False
    in_strips: bool = False
    in_a_network: bool = False
    value: str = "value"
    visits: str = "mean"
    contrasts: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    settled: Sequence[str] = ()

    def has_settled(self, header: str) -> bool:
        return folded(header) in map(folded, self.settled)

    @property
    def declares_a_design(self) -> bool:
        return any(each is not None for each in (self.design, self.strata, self.whole_plots))
