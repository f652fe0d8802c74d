"""Timing that a busy machine disturbs little."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from typing import TypeVar

Name = TypeVar("Name")


def best_seconds(tasks: Mapping[Name, Callable[[], object]], rounds: int) -> dict[Name, float]:
    """Each task's shortest time. They take turns, after one round that compiles them."""
    times: dict[Name, list[float]] = {name: [] for name in tasks}
    for _ in range(rounds + 1):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            times[name].append(time.perf_counter() - start)
    return {name: min(seconds[1:]) for name, seconds in times.items()}
