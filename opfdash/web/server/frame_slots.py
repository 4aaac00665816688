"""Share the server's time among the pages that ask for frames."""

import threading
import time

_SLOT_SECONDS = 0.025
_MOST_SECONDS = 3.0


class FrameSlots:
    """Gives each page the next free slot, so that a hall of them asks for 40 frames a second in all.

    Pages that wait for a check or a bound have no job in the queue. Their requests would otherwise
    take the cores from the very processes that they are waiting for.
    """

    def __init__(self) -> None:
        self._next_free = 0.0
        self._lock = threading.Lock()

    def wait_ms(self) -> int:
        with self._lock:
            now = time.monotonic()
            wait = min(max(self._next_free - now, 0.0), _MOST_SECONDS)
            self._next_free = now + wait + _SLOT_SECONDS
        return round(1000 * wait)
