from types import SimpleNamespace

from opfdash.web.server import frame_slots


def test_one_page_never_waits_and_a_hall_takes_turns(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 100.0)
    monkeypatch.setattr(frame_slots, "time", clock)
    slots = frame_slots.FrameSlots()
    waits = [slots.wait_ms() for _ in range(500)]
    assert (waits[:3], waits[100], waits[-1]) == ([0, 25, 50], 2500, 3000)
    clock.monotonic = lambda: 104.0
    assert slots.wait_ms() == 0
