"""Ending a run on SIGINT (Ctrl-C), SIGHUP or SIGTERM: it says so at once, and ends its jobs."""

import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

STOPPED = "Stopped. Repeat the command to finish the work."
# A local run may take this long to write its summary. Then it is ended as it is, which is safe.
_SECONDS_TO_STOP = 3.5
_NAMES = ("SIGINT", "SIGHUP", "SIGTERM")


class _Stop:
    """A thread hears of the signal, since the main one may be busy in compiled code."""

    def __init__(self) -> None:
        signals = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
        # Under `nohup` a hang-up stays ignored.
        self.signals = [each for each in signals if signal.getsignal(each) != signal.SIG_IGN]
        self.results: Path | None = None
        self.on_a_cluster = False
        self.asked, self.finished = threading.Event(), threading.Event()
        self.heard, self.told = socket.socketpair()
        self.told.setblocking(False)
        self._raised: list[int] = []
        # What the run prints goes to its log, so the terminal is kept here.
        self._terminal = os.dup(2)

    def interrupt(self, number: int, _: object) -> None:
        self.asked.set()
        with suppress(OSError):
            self.told.send(bytes([number]))
        # A shell passes a hang-up on, so it comes twice, and must not cut the cancelling short.
        repeated = number in self._raised and number != signal.SIGINT
        self._raised.append(number)
        if not repeated:
            raise KeyboardInterrupt

    def watch(self) -> None:
        while (number := self.heard.recv(1)) and number[0] not in self.signals:
            pass
        if number:
            self.asked.set()
            self._say("Stopping." if not self.on_a_cluster else "Stopping: cancelling the jobs.")
            self._end_jobs()
        os.close(self._terminal)

    def _end_jobs(self) -> None:
        deadline = time.monotonic() + _SECONDS_TO_STOP
        while not self.finished.is_set():
            # Snakemake may start another job before it hears of the signal.
            with suppress(OSError):
                self._signal_jobs()
            if time.monotonic() > deadline and not self.on_a_cluster:
                self._say(STOPPED)
                os._exit(1)
            self.finished.wait(0.05)

    def _signal_jobs(self) -> None:
        if self.results:
            from fairfield.running.lock import live_jobs

            for process in live_jobs(self.results, str(os.getpid())):
                os.kill(process, signal.SIGTERM)

    def _say(self, text: str) -> None:
        # On a terminal, the line of progress has no end yet.
        start = "\n" if os.isatty(self._terminal) else ""
        with suppress(OSError):
            os.write(self._terminal, f"{start}{text}\n".encode())


_current: _Stop | None = None


@contextmanager
def stoppable() -> Iterator[None]:
    """End this block with a KeyboardInterrupt on any of the signals."""
    global _current
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    stop = _current = _Stop()
    watcher = threading.Thread(target=stop.watch, daemon=True)
    watcher.start()
    wakeup = signal.set_wakeup_fd(stop.told.fileno(), warn_on_full_buffer=False)
    before = {each: signal.signal(each, stop.interrupt) for each in stop.signals}
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
        signal.set_wakeup_fd(wakeup)
        _current = None
        stop.finished.set()
        stop.told.close()
        watcher.join()
        stop.heard.close()


def jobs_start(results: Path, on_a_cluster: bool) -> None:
    """Say where the jobs are, and take SIGTERM back from Snakemake, which would wait for them."""
    if _current:
        _current.results, _current.on_a_cluster = results, on_a_cluster
        if signal.SIGTERM in _current.signals:
            signal.signal(signal.SIGTERM, _current.interrupt)


def raise_if_asked() -> None:
    """Snakemake swallows the interrupt, so it is raised again."""
    if _current and _current.asked.is_set():
        raise KeyboardInterrupt
