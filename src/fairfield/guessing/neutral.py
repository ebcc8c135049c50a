"""A trial whose headers say nothing: what its labels show, and what must then be asked."""

from fairfield.shared.usual_headers import BLOCKS, LINES, REPLICATES, TREATMENTS
from fairfield.trials.recognition.blocking import named_replicate
from fairfield.trials.recognition.of_blocks import lattice_columns
from fairfield.trials.recognition.of_trials import separating_columns
from fairfield.trials.recognition.plot_labels import BLANKS, PlotLabels
from fairfield.trials.recognition.recurring import possible_factors
from fairfield.trials.recognition.roles import Roles

# The usual header of a column in which every label is like this.
_LIKE = {
    "rep": r"(?i)(r|rep|replicate)[\W_]?\d+",
    "block": r"(?i)(b|blk|block)[\W_]?\d+",
    "year": r"(18[5-9]|19\d|20[0-9])\d",
}


def has_neutral_headers(labels: PlotLabels) -> bool:
    return not (
        labels.places or labels.named(labels.headers, TREATMENTS, LINES, REPLICATES, BLOCKS)
    )


def by_their_structure(labels: PlotLabels, factors: list[str]) -> PlotLabels:
    """Find the years, and within any replicates the places. The ``factors`` are neither."""
    labels = _with_aliases(labels)
    free = [header for header in labels.free_headers if header not in factors]
    groups = [*labels.groups, *separating_columns(labels, free)]
    labels, free = labels.arranged(groups, []), [header for header in free if header not in groups]
    replicate = named_replicate(labels, free)
    return labels.arranged(groups, lattice_columns(labels, free, replicate) if replicate else [])


def _with_aliases(labels: PlotLabels) -> PlotLabels:
    """Know the replicates, blocks and years by their labels, where only one column has such."""
    aliases: dict[str, str] = {}
    for alias, pattern in _LIKE.items():
        like = [header for header in labels.headers if _all_like(labels, header, pattern)]
        aliases |= dict.fromkeys(like, alias) if len(like) == 1 else {}
    return PlotLabels(labels.text, labels.groups, labels.places, aliases)


def _all_like(labels: PlotLabels, header: str, pattern: str) -> bool:
    cells = labels.cells(header).drop_duplicates()
    cells = cells[~cells.isin(BLANKS)]
    return 1 < len(cells) <= len(labels) / 2 and bool(cells.str.fullmatch(pattern).all())


def unexplained(labels: PlotLabels, roles: Roles) -> list[str]:
    """List the columns of labels whose roles the structure alone does not settle.

    Without places, nothing tells a factor from a site or a visit.
    """
    free = possible_factors(labels, [h for h in labels.headers if h not in roles.headers])
    free = [h for h in free if labels.named_by_words(h) or labels.count([h]) ** 2 <= len(labels)]
    if free or (roles.treatment[1:] and not roles.places):
        return [*roles.treatment, *free]
    return []
