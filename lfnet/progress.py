"""Progress bars for long work, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

SETTLED, WORTH_SAYING = 20, 120  # seconds: of work whose pace is known, and of work to come

_shown: ContextVar[bool] = ContextVar("progress_shown", default=True)


def progress_shown() -> bool:
    return _shown.get()


@contextmanager
def hide_progress(hide: bool = True) -> Iterator[None]:
    token = _shown.set(_shown.get() and not hide)
    try:
        yield
    finally:
        _shown.reset(token)


@contextmanager
def progress_bar(description: str, total: int, shown: bool = True) -> Iterator[Callable[..., None]]:
    """Yields `advance(steps=1, note=None)`. Work inside the bar shows no bars of its own."""
    if not (shown and progress_shown()):
        yield lambda steps=1, note=None: None
        return
    bar = Progress(
        TextColumn("{task.description:<22}", markup=False),
        BarColumn(bar_width=24),
        MofNCompleteColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        TextColumn("{task.fields[note]}", markup=False),
        console=_console(),
        refresh_per_second=4,
    )
    task = bar.add_task(description, total=total, note="")
    has_told = bar.console.is_terminal or bar.console.is_jupyter  # a log gets the bar only when it is full

    def advance(steps: int = 1, note: str | None = None) -> None:
        bar.advance(task, steps)
        if note is not None:
            bar.update(task, note=note)
        nonlocal has_told
        is_due = not has_told and (bar.tasks[0].elapsed or 0) >= SETTLED
        if is_due and (left := bar.tasks[0].time_remaining or 0) >= WORTH_SAYING:
            bar.console.print(f"{description}: about {rough_time(left)} to go.", markup=False)
            has_told = True

    with bar, hide_progress():
        yield advance


def rough_time(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 2 else f"{seconds:.1f} s"


def _console() -> Console:
    console = Console(stderr=True)
    if console.is_jupyter and not find_spec("ipywidgets"):  # no live bar there, so one line when it is done
        return Console(force_jupyter=False, force_terminal=False)
    return console
