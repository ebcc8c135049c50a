"""Headers that are recognized even where no config names them. Patterns match folded headers."""

import re
from collections.abc import Iterable

from fairfield.shared.labels import folded

_NUMBER = r"([\W_]?(id|no|nr|name|code))?"
# Of a yield monitor, the likeliest first.
LOGGED = {
    "time": (r"iso[\W_]?time", r"time[\W_]?stamp|date[\W_]?time", r"(gps|utc)?[\W_]?time"),
    "heading": (r"(heading|track|bearing)([\W_].*)?",),
    "section": (rf"section{_NUMBER}",),
    "machine": (rf"(machine|combine|harvester|vehicle|maschine|drescher|cosechadora){_NUMBER}",),
}
# Columns that tell apart what should not be merged.
YEARS = rf"((crop|harvest|study)?[\W_]?year|yr|season|jahr|ann[ée]e|año|ano|safra){_NUMBER}"
SITES = (
    r"(site|loc|location|env|environment|trial|study|expt|experiment|field|farm|standort|county"
    r"|localit[yé]|localidade?|localit[àa]|ort|sitio|lieu)" + _NUMBER
)
CROPS = rf"(crop|kultur|culture|cultivo|cultura){_NUMBER}"
GROUPS = f"{YEARS}|{SITES}|{CROPS}"
RECOGNIZED = "|".join([GROUPS, *(pattern for own in LOGGED.values() for pattern in own)])
# The bag that a survey's cores were bulked into.
BAGS = rf"(composite|bag){_NUMBER}"
STRATA = r"(stratum|strata)([\W_]?(id|no|nr|name|code|number))?"
VISITS = r"(sampling[\W_]?)?(visit|campaign|round|occasion|time[\W_]?point)" + _NUMBER

# The columns of a trial.
_LABEL = r"([\W_]?(name|no|nr|num|number|id|code|#)\.?)?"
TREATMENTS = (
    r"(gen|geno|genotypes?|var|variet(y|ies|[ae]d?|é)|variété|cultivars?|entry|hybrids?|clones?"
    rf"|accessions?|germplasm|treat(ments?)?|trt|sorte|tratamiento|tratamento|traitement){_LABEL}"
)
# Rates in a yield map or an as-applied log: those that were applied come first.
RATES = (
    r"(as[\W_]?)?(applied|appl?i?e?d|actual|act)[\W_]?(rate?|rt).*|(rate|rt)[\W_]?(apd|appl?|act).*",
    r"nitro(gen)?|dose|(n|p|k|s|n2|urea|lime|fert\w*|seed\w*|target|tgt|rx|control|ctrl)?[\W_]?rate"
    r"([\W_].*)?|(n|p|k|seeds?)[\W_](kg|lbs?|ac|ha).*|population",
)
# A breeder's line, or else a row of the field.
LINES = rf"lines?{_LABEL}"
REPLICATES = (
    rf"(reps?|repl|replicates?|replications?|r[ée]p[ée]tition|repetici[óo]n|repetição|wdh"
    rf"|wiederholung){_LABEL}"
)
BLOCKS = rf"((sub|i|inc|incomplete)?[\W_]?(blocks?|blk|blo[ck]|bloque|bloc[co]?o)|alpha){_LABEL}"
MAIN_PLOTS = rf"((main|whole)[\W_]?plot|wplot|wp|mp){_LABEL}"
SUBPLOTS = rf"((sub|split)[\W_]?)+plot{_LABEL}"
PLOTS = rf"(plots?|parcel+[ae]|parzelle|pot|(observation|experimental)?[\W_]?unit){_LABEL}"
SUBSAMPLES = rf"(plant|tree|(sub[\W_]?)?sample|reading|quadrat|core|leaf|fruit){_LABEL}"
SERIALS = (
    rf"(.*[\W_])?(order|position|pos|serial|seq|sequence|index|record|obs|barcode){_LABEL}"
    r"|id\d*|no\.?|nr\.?|s\.?[\W_]?no\.?|number|unnamed.*"
)
POSITIONS = rf"(position|pos){_LABEL}"
NUMBERED = r"entry|(.*[\W_]|entry|trt)?(no|nr|num|number|code|#)\.?"
# BreedBase names a column by a term of an ontology, as in `fresh root yield|CO_334:0000013`.
ONTOLOGY_TERM, APPLIED_TERM = r".+\|\w+:\d+", r".+\|\w+_treatment:\d+"
NAMES = r"(.*[\W_])?(name|pedigree|designation)"
# The same plots are measured at each of these. The second may also be a factor, as of sowing.
CUT_WORDS = "cut(ting)?|pick(ing)?|mowing|schnitt|corte|coupe"
CUTS = rf"({CUT_WORDS}|visit|occasion|assessment){_LABEL}"
TIMES = (
    r"(harvest|(harvest|sampling|assessment|scoring)?[\W_]?(date|time|day|week|month)"
    rf"|time[\W_]?point|da[pst]|wa[pt]|round|period){_LABEL}"
)
HARVESTS_OF_A_SEASON = rf"({CUT_WORDS}|harvest){_LABEL}"
# What is measured on a trial's plots.
TOTALS = (
    r"n|total|out[\W_]?of|(n|no|num|number|total)?[\W_]*(of)?[\W_]?(seeds?|plants?|fruits?)?[\W_]?"
    r"(sown|tested|examined|assessed|inspected|planted|sampled|exposed|total)([\W_](seed|plant)s?)?"
)
COUNTED = r"(n|no|num|number|total)[\W_].+|.+[\W_](total|count)|seeds|plants|fruits|eggs|insects"
GROWTH = r"(.*[\W_])?(ears?|spikes?|tillers?|pods?|ndvi|vigou?r|canopy|cover|lai|score)([\W_].*)?"
EARLIER = r"(.*[\W_])?(prev(ious)?|prior|pre|before|initial|init|baseline|covariate)([\W_].*)?"
LATER = r"(.*[\W_])?(final|after|post)([\W_].*)?"
YIELDS = r".*(yield|yld|ertrag|rendi|grain|straw|mass).*|dm"
AMOUNTS = rf"{YIELDS}|.*(weight|height|length|moist|protein|oil|lodg|tkw|tgw|heading|matur).*"

AXIS_UNIT = r"(\W.*|_(m|ft|id|utm)|_?(no|nr|num|number|coord|loc))?"
_BETWEEN_WORDS = r"(?<=[a-z])(?=[A-Z])"
_ROWS = rf"(field|plot)?[\W_]?(rows?|linha|fila|ligne|zeile|reihe|rij|riga){AXIS_UNIT}"
_COLUMNS = (
    rf"(field|plot)?[\W_]?(cols?|columns?|coluna|columna|colonne|colonna|spalte|kolom){AXIS_UNIT}"
)
_LANES, _RANGES = rf"(beds?|pass|run|lane|beet){AXIS_UNIT}", rf"(ranges?|tier|bay){AXIS_UNIT}"
ROWS_AND_COLUMNS = (
    {"row": _ROWS, "col": _COLUMNS},
    {"row": _ROWS, "col": f"{_RANGES}|{_LANES}"},
    {"row": _RANGES, "col": f"{_COLUMNS}|{_LANES}"},
    {"row": _LANES, "col": _COLUMNS},
    # It comes last, since a line is more often a breeder's.
    {"row": rf"(field|plot)?[\W_]?line{AXIS_UNIT}", "col": f"{_COLUMNS}|{_RANGES}|{_LANES}"},
)
ROW_OR_COLUMN = "|".join([_ROWS, _COLUMNS, _RANGES, _LANES])


def matching(headers: Iterable[str], *patterns: str) -> list[str]:
    """List the headers that match any of the patterns, in the order of the patterns.

    A header in camel case also matches as its words, joined by underscores.

    >>> matching(["plotWidth", "Row", "plotNumber"], "plot_number", "row")
    ['plotNumber', 'Row']
    """
    forms = {h: {folded(h), folded(re.sub(_BETWEEN_WORDS, "_", h))} for h in headers}
    found = (h for own in patterns for h in forms if any(re.fullmatch(own, f) for f in forms[h]))
    return list(dict.fromkeys(found))
