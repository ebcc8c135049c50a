"""The progress of a long computation, as messages of the logger `fairfield.progress`."""

import logging
import time

LOGGER = logging.getLogger("fairfield.progress")
_SECONDS_BETWEEN_MESSAGES = 10.0


class LongTask:
    """Counts the ``total`` of ``what`` is to be done. A task that is soon done says nothing."""

    def __init__(self, total: int, what: str) -> None:
        self._total, self._what, self._done = total, what, 0
        self._last_shown = time.monotonic()

    def advance(self, count: int) -> None:
        self._done += count
        is_due = time.monotonic() - self._last_shown >= _SECONDS_BETWEEN_MESSAGES
        if is_due and self._done < self._total:
            # A lower level would show nothing, unless the program has set up logging.
            LOGGER.warning("%s of %s %s", f"{self._done:,}", f"{self._total:,}", self._what)
            self._last_shown = time.monotonic()
