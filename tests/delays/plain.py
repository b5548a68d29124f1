"""The delay model in plain Python, in clock time: the tests' reference and the benchmark's baseline."""

from collections import defaultdict
from graphlib import TopologicalSorter


class PlainSimulation:
    def __init__(self, calls, precedences, recovery_share, supplement):
        self.share, self.supplement = recovery_share, supplement
        self.calls = {(call["train_no"], call["stop_seq"]): call for call in calls.iter_rows(named=True)}
        self.events = [(*key, event) for key in self.calls for event in ("arrival", "departure")]
        self.waits = defaultdict(list)
        for row in precedences.iter_rows(named=True):
            before, after = (
                (row[f"{e}_train_no"], row[f"{e}_stop_seq"], row[f"{e}_event"]) for e in ("before", "after")
            )
            gap_s = self.planned(after) - self.planned(before)
            if gap_s > 0 or gap_s == row["min_s"]:
                self.waits[after].append((before, min(row["min_s"], gap_s)))
        graph = {event: [before for before, _ in self.waits[event]] for event in self.events}
        for earlier, event in zip(self.events, self.events[1:], strict=False):
            if earlier[0] == event[0]:
                graph[event].append(earlier)
        self.order = list(TopologicalSorter(graph).static_order())

    def planned(self, event):
        return self.calls[event[:2]][f"{event[2]}_s"]

    def delays(self, primary_s):
        """Both are by event, arrival then departure, in the order of the calls."""
        primary = dict(zip(self.events, primary_s.tolist(), strict=True))
        real, restarts = {}, {}
        for event in self.order:
            train_no, stop_seq, kind = event
            call = self.calls[train_no, stop_seq]
            if kind == "departure":
                dwell_s = call["departure_s"] - call["arrival_s"] - self.share * call["dwell_slack_s"]
                ready_s = real[train_no, stop_seq, "arrival"] + dwell_s
            elif call["is_first"]:
                ready_s = call["arrival_s"]
            else:
                left = (train_no, stop_seq - 1, "departure")
                slack_s = call["run_slack_s"] + self.supplement * call["run_s"]
                ready_s = real[left] + restarts[left] + call["arrival_s"] - self.planned(left) - self.share * slack_s
            ready_s = max(ready_s + primary[event], call[f"{kind}_s"])
            real[event] = max([ready_s, *(real[before] + headway_s for before, headway_s in self.waits[event])])
            restarts[event] = call["restart_s"] if real[event] - ready_s > call["braking_s"] else 0
        return [real[event] - self.planned(event) for event in self.events]
