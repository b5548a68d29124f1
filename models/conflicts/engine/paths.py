"""One train's cheapest path through the windows that the others leave free.

A label is one way to reach one window of an operation. Its cost depends on when the operation ends: `cost` if that is
late enough, plus weight × (kink + offset − end) for each kink that lies later. So a train is moved earlier by just as
much as a later window demands, with no grid of times. Labels share the tails of their lists of kinks.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from models.conflicts.engine.lanes import WINDOW, Lanes, split_windows
from models.conflicts.engine.problem import NEVER, NO_LANE, Problem, inner_kernel, kernel, record

LABEL = record(
    "operation parent duration best_start start_until ready end_from end_until free_until kink offset", "cost toll"
)
KINK = record("time below", "weight")
SPAN = record("first last ready end_until", "cost")
NO_KINK = -1
_FIRST_LIMIT = 8_000.0
_WIDENING = 5
_ROUNDING = 1e-7
_SLOPE_ROUNDING = 1e-11
_MOST_LABELS_IN_A_WINDOW = 12


class Scratch(NamedTuple):
    labels: np.ndarray
    kinks: np.ndarray
    windows: np.ndarray
    spans: np.ndarray
    """The labels of each operation of the train, with their extremes."""
    gives: np.ndarray
    """1 for each train that may be pushed."""
    work: np.ndarray
    """Operations and labels looked at so far: a clock that runs alike on every machine."""

    @classmethod
    def empty(cls, problem: Problem) -> Scratch:
        longest = int((problem.trains["last_operation"] - problem.trains["first_operation"]).max(initial=0))
        room = 100_000 + 200 * longest
        tables = np.zeros(room, LABEL), np.zeros(4 * room, KINK), np.zeros(50_000, WINDOW), np.zeros(longest, SPAN)
        return cls(*tables, np.ones(len(problem.trains), np.int64), np.zeros(1, np.int64))


@inner_kernel
def _choose_start(
    label: Any, kinks: np.ndarray, free: int, start_from: int, time: int, early: float, late: float
) -> int:
    """Find the label's best start, given a target at `time`. Adds what that costs the earlier operations.

    Returns the next free row of `kinks`.
    """
    kink, offset, start = label.kink, label.offset, label.start_until
    slope, is_pending, weight, moment = late, early + late > 0, 0.0, 0.0
    while True:
        top = -NEVER if kink == NO_KINK else kinks[kink].time + offset
        is_target = is_pending and time >= top
        top = time if is_target else top
        if top < start:
            if slope < -_SLOPE_ROUNDING:
                break
            start = max(top, start_from)
            if start == start_from:
                break
        if is_target:
            slope, is_pending = slope - early - late, False
        else:
            slope -= kinks[kink].weight
            weight += kinks[kink].weight
            moment += kinks[kink].weight * (top - start_from)
            kink = kinks[kink].below
    if start == start_from:
        while kink != NO_KINK and kinks[kink].time + offset > start:
            moment += kinks[kink].weight * (kinks[kink].time + offset - start)
            kink = kinks[kink].below
        label.best_start, label.cost, label.kink = start, label.cost + moment, NO_KINK
        return free
    label.best_start, label.cost, label.kink = start, label.cost + moment - weight * (start - start_from), free
    kinks[free].time, kinks[free].weight = start - offset, -slope
    if is_pending and time > start_from:
        while kink != NO_KINK and kinks[kink].time + offset > time:
            kinks[free].below = free + 1
            free += 1
            kinks[free] = kinks[kink]
            kink = kinks[kink].below
        kinks[free].below = free + 1
        free += 1
        kinks[free].time, kinks[free].weight = time - offset, early + late
    kinks[free].below = kink
    return free + 1


@inner_kernel
def _dominates(one: Any, other: Any, kinks: np.ndarray) -> bool:
    """Whether `one` can end whenever `other` can, and never at more cost."""
    excess = one.cost - other.cost
    if excess > _ROUNDING or one.ready > other.ready or one.end_until < other.end_until:
        return False
    if one.free_until < other.free_until:
        return False
    mine, theirs, time, slope = one.kink, other.kink, NEVER, 0.0
    while mine != NO_KINK or slope > 0:
        my_top = -NEVER if mine == NO_KINK else kinks[mine].time + one.offset
        their_top = -NEVER if theirs == NO_KINK else kinks[theirs].time + other.offset
        is_shared = mine == theirs and my_top == their_top
        top = other.ready if is_shared else max(my_top, their_top, other.ready)
        excess += slope * (time - top)
        if excess > _ROUNDING:
            return False
        if top == other.ready:
            break
        if my_top == top:
            slope, mine = slope + kinks[mine].weight, kinks[mine].below
        if their_top == top:
            slope, theirs = slope - kinks[theirs].weight, kinks[theirs].below
        time = top
    return True


@inner_kernel
def _keep_if_useful(labels: np.ndarray, first: int, new: int, kinks: np.ndarray) -> int:
    """Weigh the label at `new` against its window's others, from `first` on. Returns where they then end."""
    for row in range(first, new):
        if _dominates(labels[row], labels[new], kinks):
            return new
    kept, dearest = first, first
    for row in range(first, new + 1):
        if row == new or not _dominates(labels[new], labels[row], kinks):
            if kept != row:
                labels[kept] = labels[row]
            dearest = kept if labels[kept].cost > labels[dearest].cost else dearest
            kept += 1
    if kept - first > _MOST_LABELS_IN_A_WINDOW:
        kept -= 1
        labels[dearest] = labels[kept]
    return kept


@inner_kernel
def _set_labels(
    problem: Problem, lanes: Lanes, scratch: Scratch, train: int, limit: float, give: int, toll: float
) -> int:
    """Label the train's operations in order. Returns the cheapest label of the last, or 0 if none is within `limit`."""
    operations, labels, kinks = problem.operations, scratch.labels, scratch.kinks
    windows, spans = scratch.windows, scratch.spans
    base, last = problem.trains[train].first_operation, problem.trains[train].last_operation - 1
    # Label 0 stands before the first operation.
    origin = labels[0]
    origin.ready, origin.end_from, origin.end_until = -NEVER, -NEVER, NEVER
    origin.kink, origin.offset, origin.free_until, origin.cost, origin.toll = NO_KINK, 0, NEVER, 0.0, 0.0
    count, free_kink = np.int64(1), np.int64(0)

    for index in range(base, last + 1):
        operation, span = operations[index], spans[index - base]
        span.first, span.last, span.ready, span.end_until, span.cost = count, count, NEVER, -NEVER, np.inf
        ready, until, spent = (-NEVER, NEVER, 0.0) if index == base else (NEVER, -NEVER, np.inf)
        for row in range(operation.first_predecessor, operation.last_predecessor):
            before = spans[problem.predecessors[row] - base]
            ready, until, spent = min(ready, before.ready), max(until, before.end_until), min(spent, before.cost)
        allowance = limit - spent - operation.cost
        ready, until = max(ready, operation.earliest), min(until, operation.latest)
        if allowance < 0 or ready > until:
            continue
        if operation.urgency * (until - operation.due) > allowance:
            until = operation.due + int(allowance / operation.urgency) + 1

        whole = windows[0]
        whole.start_from, whole.start_until, whole.end_until = ready, until, NEVER
        whole.start_free_until, whole.end_free_until = NEVER, NEVER
        whole.end_from = NEVER if index == last else -NEVER
        if operation.is_rigid:
            whole.end_until = until + operation.duration
        first_window, last_window = np.int64(0), np.int64(1)
        for use in problem.uses[operation.first_use : operation.last_use]:
            if use.avoids != NO_LANE:
                first_entry, last_entry = lanes.starts[use.avoids], lanes.ends[use.avoids]
                first_window, last_window = last_window, split_windows(
                    use, lanes.entries, first_entry, last_entry, windows, first_window, last_window,
                    operation.duration, train, scratch.gives, give,
                )  # fmt: skip
        scratch.work[0] += 1 + last_window

        ways_in = max(operation.last_predecessor - operation.first_predecessor, 1)
        turn = int(np.random.random() * ways_in) if ways_in > 1 else 0
        for window in windows[first_window:last_window]:
            first_label = count
            for way in range(turn, turn + ways_in):
                first_parent, last_parent, duration = 0, 1, operation.duration
                if index != base:
                    previous = problem.predecessors[operation.first_predecessor + way - ways_in * (way >= ways_in)]
                    first_parent, last_parent = spans[previous - base].first, spans[previous - base].last
                    duration += operations[previous].starting
                opens = max(window.start_from, window.end_from - duration) if operation.is_rigid else window.start_from
                closes = min(window.start_until, window.end_until - duration)
                for row in range(first_parent, last_parent):
                    parent = labels[row]
                    start_from = max(parent.ready + operation.braking, parent.end_from, opens)
                    start_until = min(parent.end_until, closes)
                    if start_from > start_until or count == len(labels) or free_kink + len(spans) + 2 > len(kinks):
                        continue
                    free_until, paid = min(parent.free_until, window.start_free_until), 0.0
                    label = labels[count]
                    if operation.is_rigid:
                        label.free_until = min(free_until + duration, window.end_free_until)
                    else:
                        # Push no further than is needed.
                        paid, label.free_until = toll * max(start_from - free_until, 0), window.end_free_until
                        start_until = min(start_until, max(start_from, min(free_until, label.free_until - duration)))
                    label.cost, label.toll = parent.cost + paid + operation.cost, parent.toll + paid
                    if label.cost + operation.urgency * max(start_from - operation.due, 0) > limit:
                        continue
                    label.start_until, label.best_start = start_until, start_from
                    label.kink, label.offset = parent.kink, parent.offset + operation.braking
                    time, early, late = np.int64(0), 0.0, 0.0
                    if operation.first_target < operation.last_target:
                        target = problem.targets[operation.first_target]
                        time, early, late = target.time, target.early, target.late
                    if early > 0 or label.kink != NO_KINK:
                        free_kink = _choose_start(label, kinks, free_kink, start_from, time, early, late)
                    for target in problem.targets[operation.first_target : operation.last_target]:
                        shift = label.best_start - target.time
                        label.cost += -shift * target.early if shift < 0 else shift * target.late + target.step
                    if label.cost > limit:
                        continue
                    label.operation, label.parent, label.duration = index, row, duration
                    label.ready, label.offset = start_from + duration, label.offset + duration
                    label.end_from = window.end_from
                    label.end_until = start_until + duration if operation.is_rigid else window.end_until
                    count = count + 1 if count == first_label else _keep_if_useful(labels, first_label, count, kinks)
                    scratch.work[0] += count - first_label

        span.last = count
        for label in labels[span.first : count]:
            span.ready, span.end_until = min(span.ready, label.ready), max(span.end_until, label.end_until)
            span.cost = min(span.cost, label.cost)

    final = spans[last - base]
    if final.first == final.last:
        return 0
    best = final.first
    while labels[best].cost > final.cost:
        best += 1
    return best


@kernel
def cheapest_path(
    problem: Problem, lanes: Lanes, scratch: Scratch, train: int, limit: float, give: int, toll: float, out: np.ndarray
) -> tuple[int, float]:
    """Write the train's cheapest path to `out`, and return its length and cost. Length 0: none is within `limit`.

    It may push others later by `give`, at `toll` a unit of time; the cost returned leaves that out.
    """
    # Most trains fit cheaply, and a low limit spares the search most of the day.
    allowance = min(limit, _FIRST_LIMIT)
    while True:
        best = _set_labels(problem, lanes, scratch, train, allowance, give, toll)
        if best:
            label = scratch.labels[best]
            return _trace_back(problem.operations, scratch.labels, best, out), label.cost - label.toll
        if allowance >= limit:
            return 0, np.inf
        allowance = limit if limit < 2 * _WIDENING * allowance else _WIDENING * allowance


@inner_kernel
def _trace_back(operations: np.ndarray, labels: np.ndarray, last: int, out: np.ndarray) -> int:
    length, row = 0, last
    while row:
        length, row = length + 1, labels[row].parent
    row, end, braking = last, NEVER, 0
    for position in range(length - 1, -1, -1):
        label = labels[row]
        operation = operations[label.operation]
        start = min(end - label.duration - braking, label.start_until if operation.is_rigid else label.best_start)
        out[position].operation, out[position].start, out[position].end = label.operation, start, end
        row, end, braking = label.parent, start, operation.braking
    return length
