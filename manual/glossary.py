"""The manual's glossary is the reports' own."""

from fairfield.reports.terms import terms

_HEADING = "## Glossary\n"


def with_glossary(page: str) -> str:
    rows = [f"| {term.name} | {term.meaning} |" for term in terms()]
    table = "\n".join(["| term | meaning |", "| --- | --- |", *sorted(rows, key=str.casefold)])
    return f"{page.partition(_HEADING)[0]}{_HEADING}\n{table}\n"
