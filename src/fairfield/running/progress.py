"""The progress of a run, by step and by dataset, as Snakemake's output tells it."""

import re

_REPORTS = re.compile(r"report +(\d+)$")
_JOB = re.compile(r" +jobid: (\d+)$")
_DATASET = re.compile(r" +wildcards: dataset=(.+)$")
_REPORTED = re.compile(r"Finished jobid: (\d+) \(Rule: report\)")
_STEPS = re.compile(r"(\d+) of (\d+) steps")
_WIDEST_LINE = 79


class Progress:
    """Reads Snakemake's output line by line. A dataset is finished once its report is written.

    A terminal gets one line that is redrawn. A file gets a line for each dataset, and for each
    quarter of the steps.

    >>> progress = Progress(redraws=False)
    >>> for line in ["report  3", "  jobid: 7", "  wildcards: dataset=oats"]:
    ...     _ = progress.read(line)
    >>> progress.read("Finished jobid: 7 (Rule: report)") + progress.read("11 of 35 steps done")
    '11 of 35 steps; 1 of 3 datasets finished (last: oats)\\n'
    """

    def __init__(self, redraws: bool) -> None:
        self._redraws = redraws
        self._datasets_to_do = 0
        self._job, self._dataset_of_job = "", dict[str, str]()
        self._finished: list[str] = []
        self._quarters_shown, self._datasets_shown, self._width_shown = -1, 0, 0

    def read(self, line: str) -> str:
        """Return what to show after this line, which is often nothing."""
        if found := _REPORTS.match(line):
            self._datasets_to_do = int(found[1])
        elif found := _JOB.match(line):
            self._job = found[1]
        elif found := _DATASET.match(line):
            self._dataset_of_job[self._job] = found[1]
        elif (found := _REPORTED.match(line)) and found[1] in self._dataset_of_job:
            self._finished.append(self._dataset_of_job[found[1]])
        elif found := _STEPS.match(line):
            return self._shown(int(found[1]), int(found[2]))
        return ""

    def end_line(self) -> str:
        """Return what ends a redrawn line, so that other text does not overwrite it."""
        is_open, self._width_shown = self._width_shown > 0, 0
        return "\n" if is_open else ""

    def _shown(self, done: int, steps: int) -> str:
        text = f"{done} of {steps} steps"
        if self._datasets_to_do > 1:
            text += f"; {len(self._finished)} of {self._datasets_to_do} datasets finished"
            text += f" (last: {self._finished[-1]})" if self._finished else ""
        if self._redraws:
            # A line that wraps cannot be redrawn, and a shorter one must cover the last.
            text = text[:_WIDEST_LINE].ljust(self._width_shown)
            self._width_shown = len(text)
            return f"{text}\r"
        quarters = 4 * done // steps
        datasets = len(self._finished) if self._datasets_to_do > 1 else 0
        is_news = quarters > self._quarters_shown or datasets > self._datasets_shown
        self._quarters_shown, self._datasets_shown = quarters, datasets
        return f"{text}\n" if is_news else ""
