"""The program's progress: bars in a notebook, and one line on a terminal."""

import html
import shutil
import sys
import time
from typing import Any

# A quicker run shows nothing.
QUIET_SECONDS = 1.0
REFRESH_SECONDS = 0.25


def _notebook() -> Any:
    """IPython's `display` module, if a kernel is running."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return sys.modules.get("IPython.display") if getattr(shell, "kernel", None) is not None else None


class Progress:
    def __init__(self, is_wanted: bool) -> None:
        self.notebook: Any = _notebook() if is_wanted else None
        self.has_terminal = is_wanted and self.notebook is None and sys.stderr is not None and sys.stderr.isatty()
        self.started = time.monotonic()
        self.due = QUIET_SECONDS
        self.counters: dict[str, dict[str, Any]] = {}
        self.line = ""
        self.handle: Any = None

    def add(self, event: dict[str, Any]) -> None:
        if "label" in event:
            self.counters[event["label"]] = event
        elif "ended" in event:
            self.counters.pop(event["ended"], None)
        else:
            self.line = event["line"]

    def refresh(self) -> None:
        seconds = time.monotonic() - self.started
        if seconds < self.due:
            return
        self.due = seconds + REFRESH_SECONDS
        counters = list(self.counters.values())
        rows = [f"{counter['label']}: {counter['text']}" for counter in counters]
        heading = f"sfe, {seconds:.0f} s"
        if self.notebook is not None:
            bars = [f"{_bar(counter)} {html.escape(row)}" for counter, row in zip(counters, rows, strict=True)]
            page = "<br>".join([*bars, html.escape(f"{heading}. {self.line}")])
            self._show({"text/html": page, "text/plain": "\n".join([*rows, heading])})
        elif self.has_terminal:
            line = "; ".join([heading, *reversed(rows), self.line])[: shutil.get_terminal_size().columns - 1]
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)

    def _show(self, bundle: dict[str, str]) -> None:
        if self.handle is None:
            self.handle = self.notebook.display(bundle, raw=True, display_id=True)
        else:
            self.handle.update(bundle, raw=True)

    def close(self) -> None:
        if self.handle is not None:
            self._show({"text/html": "", "text/plain": ""})
        elif self.has_terminal and self.due > QUIET_SECONDS:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _bar(counter: dict[str, Any]) -> str:
    share = "" if counter["total"] is None else f' value="{counter["done"]}" max="{counter["total"]}"'
    return f"<progress{share}></progress>"
