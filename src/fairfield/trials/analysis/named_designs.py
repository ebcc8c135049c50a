"""The designs that a config or a field book can name, and the error strata that each has."""

from typing import NamedTuple


class NamedDesign(NamedTuple):
    """What a design's name is short for.

    Attributes:
        label: Its name in a sentence.
        strata: Its units with an error of their own, each as the places of the factors that mark it
            within a replicate. One that is a single plot in a given trial adds nothing.
        factors: The fewest factors that it can have.
        needs: The keys of `columns` that it cannot do without.
        refuses: Those that would contradict it.
        lines: Whether its rows and columns are `complete` or `incomplete` blocks, or neither.
    """

    label: str
    strata: tuple[tuple[int, ...], ...] = ()
    factors: int = 1
    needs: tuple[str, ...] = ()
    refuses: tuple[str, ...] = ()
    lines: str = ""


NAMED_DESIGNS = {
    "crd": NamedDesign("a completely randomized design", refuses=("replicate", "block")),
    "rcbd": NamedDesign(
        "a randomized complete block design", needs=("replicate",), refuses=("block",)
    ),
    "latin_square": NamedDesign("a Latin square", needs=("row", "col"), lines="complete"),
    "incomplete_blocks": NamedDesign("an incomplete block design", needs=("block",)),
    "row_column": NamedDesign("a row-column design", needs=("row", "col"), lines="incomplete"),
    "augmented": NamedDesign("an augmented design"),
    "split_plot": NamedDesign("a split plot", ((0,),), factors=2),
    "split_split_plot": NamedDesign("a split-split plot", ((0,), (0, 1)), factors=3),
    "strip_plot": NamedDesign("a strip plot", ((0,), (1,), (0, 1)), factors=2),
}
