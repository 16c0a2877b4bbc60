"""Plays the tasks of a real search on more ranks than there are, from the tasks.csv that --trace writes.

Rank 0 is one queue: it breeds, saves, and handles each result and the next task. A worker that has finished waits
for it, for the network, and for its own nap to end. What is still running at the end is lost.
"""
from __future__ import annotations

import csv
import heapq
import itertools
import math
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

# These follow driver/cli/course.c and driver/evaluate/pool.c.
TASKS_PER_RANK = 1.5
CHECKPOINT_SPACING = 50
SHORTEST_NAP, NAP_SHARE = 50e-6, 1 / 16
# Of a message between two nodes.
LATENCY = 20e-6


@dataclass
class Generation:
    tasks: list[float] = field(default_factory=list)
    breeding: float = 0
    messages: float = 0
    saving: float = 0


def read_trace(path: Path) -> list[Generation]:
    """Without generation 0, which has no parents to wait for, and those that the end cut short."""
    generations: dict[int, Generation] = {}
    with path.open() as trace:
        for row in csv.DictReader(trace):
            generation = generations.setdefault(int(row["generation"]), Generation())
            if row["work"] in ("breeding", "messages", "saving"):
                setattr(generation, row["work"], float(row["seconds"]))
            else:
                generation.tasks.append(float(row["seconds"]))
    whole = [generation for number, generation in sorted(generations.items()) if number and generation.tasks]
    usual = sorted(len(generation.tasks) for generation in whole)[len(whole) // 2]
    return [generation for generation in whole if len(generation.tasks) >= 0.9 * usual]


def usual_broods(ranks: int, offspring: int) -> int:
    return 1 + math.ceil(TASKS_PER_RANK * ranks / offspring)


def efficiency(trace: list[Generation], ranks: int, offspring: int, broods: int, seconds: float, traced_ranks: int = 2) -> float:
    """The share of all ranks' time that goes into finished tasks. Rank 0 does none."""
    # Rank 0 of the traced search did some tasks itself, and those needed no messages.
    sent = sum(len(generation.tasks) for generation in trace) * (traced_ranks - 1) / traced_ranks
    per_result = sum(generation.messages for generation in trace) / sent
    saving = max(generation.saving for generation in trace)

    generations = itertools.cycle(trace)
    queue: deque[float] = deque()
    running: list[float] = []  # when each result reaches rank 0
    idle_since = deque([0.0] * (ranks - 1))
    now = done = next_checkpoint = 0.0
    while now < seconds:
        if len(queue) + len(running) <= (broods - 1) * offspring:
            generation = next(generations)
            now += generation.breeding
            if broods == 1 or now >= next_checkpoint:
                now, next_checkpoint = now + saving, now + CHECKPOINT_SPACING * saving
            queue.extend(generation.tasks)
        else:
            idle_since.append(heapq.heappop(running))
            now = max(now + per_result, idle_since[-1] + SHORTEST_NAP + per_result)

        while queue and idle_since:
            task, waited = queue.popleft(), now - idle_since.popleft()
            end = now + LATENCY + max(SHORTEST_NAP, NAP_SHARE * waited) + task
            done += task if end <= seconds else 0
            heapq.heappush(running, end + LATENCY)
    return done / (ranks * seconds)
