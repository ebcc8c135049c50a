"""Headers that are recognized even where no config names them. Patterns match folded headers."""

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
    r"(site|loc|location|env|environment|trial|study|expt|experiment|field|farm|standort|county)"
    + _NUMBER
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
