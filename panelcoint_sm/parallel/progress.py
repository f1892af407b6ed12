"""Progress bars: one for a fit's repetitions, or one for a whole study."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

DELAY = 2.0  # Seconds before a bar appears by default.

# During a study, the function to which each fit reports the share of its repetitions just done.
_study: ContextVar[Callable[[float], object] | None] = ContextVar("study", default=None)


@contextmanager
def repetitions(
    total: int, unit: str, *, progress: bool | None
) -> Iterator[Callable[[int], object]]:
    """Show a bar of ``total`` repetitions, and yield a function that advances it by a number.

    If ``progress`` is None the bar appears after ``DELAY``. In a `study`, the study's bar advances.
    """
    if (advance := _study.get()) is not None:
        yield lambda done: advance(done / total)
    elif progress is False:
        yield lambda done: None
    else:
        # The text bar works in notebooks too, and unlike the widget needs no extension there.
        from tqdm import tqdm

        with tqdm(total=total, unit=unit, delay=0 if progress else DELAY, leave=False) as bar:
            yield bar.update


@contextmanager
def study(n_steps: int, progress: bool | None) -> Iterator[Callable[[str], None]]:
    """Show one bar for about ``n_steps`` fits, and yield a function that starts a named step."""
    if progress is False:
        yield lambda name: None
        return
    from tqdm import tqdm

    started = 0

    def advance(share: float) -> None:
        bar.update(min(share, n_steps - bar.n))

    def start(name: str) -> None:
        nonlocal started
        bar.set_description_str(name, refresh=bool(progress))
        advance(max(started - bar.n, 0))
        started += 1

    layout = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"
    delay = 0 if progress else DELAY
    with tqdm(total=n_steps, bar_format=layout, delay=delay, leave=False, miniters=0) as bar:
        token = _study.set(advance)
        try:
            yield start
        finally:
            _study.reset(token)
