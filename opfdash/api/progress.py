"""A progress bar on standard error, for terminals and notebooks."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(title: str, shown: bool | None = None) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. By default the bar shows only if watched."""
    if shown is None:
        shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not shown:
        yield lambda share: None
        return
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[misc]
        monitor_interval = 0  # no thread, because a study forks while the bar is up

    layout = "{desc} {bar} {percentage:3.0f}% {elapsed}, {remaining} to go"
    with Bar(total=1, desc=title, bar_format=layout, leave=False, miniters=0) as bar:
        yield lambda share: bar.update(min(share, 1) - bar.n)
