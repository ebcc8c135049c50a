"""Headers that are recognized even where no config names them. Patterns match folded headers."""

_NUMBER = r"([\W_]?(id|no|nr|name|code))?"
# Of a yield monitor, the likeliest first.
LOGGED = {
    "time": (r"iso[\W_]?time", r"time[\W_]?stamp|date[\W_]?time", r"(gps|utc)?[\W_]?time"),
    "heading": (r"(heading|track|bearing)([\W_].*)?",),
    "section": (rf"section{_NUMBER}",),
}
# Columns that tell apart what should not be merged.
YEARS = rf"((crop|harvest)?[\W_]?year|yr|season|jahr|ann[ée]e|año|ano|safra){_NUMBER}"
SITES = rf"(site|loc|location|env|environment|trial|expt|experiment|field|farm|standort){_NUMBER}"
CROPS = rf"(crop|kultur|culture|cultivo|cultura){_NUMBER}"
GROUPS = f"{YEARS}|{SITES}|{CROPS}"
RECOGNIZED = "|".join([GROUPS, *(pattern for own in LOGGED.values() for pattern in own)])
