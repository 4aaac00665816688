"""The limit on wrong passwords."""

import time
from collections import deque
from dataclasses import dataclass

FROM_A_BROWSER = 10  # a minute
# A whole class may share an address, so this only bounds a program that keeps changing its cookie.
FROM_AN_ADDRESS = 300


@dataclass(frozen=True)
class Caller:
    address: str | None
    browser: str | None  # None for all at this address who bring no cookie


class Failures:
    def __init__(self) -> None:
        self._recent: deque[tuple[float, Caller]] = deque(maxlen=10_000)

    def add(self, caller: Caller) -> None:
        self._recent.append((time.monotonic(), caller))

    def too_many(self, caller: Caller) -> bool:
        since = time.monotonic() - 60
        nearby = [who for at, who in list(self._recent) if at > since and who.address == caller.address]
        return nearby.count(caller) >= FROM_A_BROWSER or len(nearby) >= FROM_AN_ADDRESS
