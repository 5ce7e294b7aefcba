"""Doubts wrong readings, and fills them and the gaps with what was expected. No verdict rests on a later row."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lfnet.data.expectation import HOURS, Course, Expectation, Rows, last_known, trailing_mean
from lfnet.data.filling import fill_periodic
from lfnet.data.series import Scale

JUMP, STUCK, ZERO = 1, 2, 3  # why a reading is doubted
# Times the mean error. In the last hour before the issue a wrong reading is likeliest, and does most harm.
LEAST_LIMIT, LEAST_LIMIT_AT_ISSUE = 8.0, 5.0
PATIENCE_HOURS = 6
HABIT_DAYS = 30  # a run of one value that comes this often is the load's own
TAIL, BEYOND_TAIL = 0.995, 1.25  # a limit is also this far beyond that quantile of its hours' errors
RARE = 0.02  # the share of repeated values up to which one alone is suspect
ENOUGH_DAYS = 90  # on fewer, the errors of a fit understate those of new days
BLOCK_DAYS = 80
MEMORY_DAYS, MEMORY_STEPS = 17, 30  # together, further back than a verdict reads


@dataclass(frozen=True, eq=False)
class Repaired:
    """(T,) each. Once a gap has ended, its `bridge` draws the filled `load` towards the reading after it.

    Where that reading shows a doubted jump to be real, it is `confirmed`, and the bridge leads back to it.
    """

    load: np.ndarray
    bridge: np.ndarray
    doubts: np.ndarray
    confirmed: np.ndarray

    @classmethod
    def plainly(cls, load: np.ndarray) -> Self:
        return cls(load, np.zeros(len(load)), np.zeros(len(load), np.int8), np.zeros(len(load), bool))


@dataclass(frozen=True, eq=False)
class Repairer:
    """Of one series, learned on its training span."""

    expectation: Expectation
    limits: np.ndarray  # (24,), by hour of day, in mean errors
    usual_repeats: float  # of one value, in a row
    rarely_repeats: bool
    doubts_zeros: bool
    issue_hours: list[int]  # those of the last readings before scheduled origins
    patience: int  # after so many doubted jumps in a row, the load has changed
    least_jumps: tuple[float, float] = (0.03, 0.3)  # of the load; the second in a file's first three days
    slack: tuple[float, float] = (0.5, 0.1)  # shares of the unusual and of the whole change that was expected
    habit_share: float = 1 / 3  # of a miss, within which an earlier day must match it
    pause_days: int = 3  # for which zeros are set aside, in a load that keeps well above them
    late_weight: float = 3.0  # the blend errs less than the expectation, so a filled load costs it more

    @classmethod
    def fit(
        cls, load: np.ndarray, rows: Rows, scale: Scale, sample: int, issue_hours: list[int], has_plan: bool
    ) -> Self:
        """Without `issue_hours`, forecasts start at every step. With `has_plan`, a column may announce zeros."""
        expectation, repeats = Expectation.fit(load, rows, scale, sample), _repeats(load)
        runs = np.sort(repeats[np.append(repeats[1:] == 0, True)])[::-1]
        habit = runs[min(max(2, len(load) // (HABIT_DAYS * rows.day)), len(runs) - 1)]
        least = np.full(HOURS, LEAST_LIMIT)
        least[issue_hours] = LEAST_LIMIT_AT_ISSUE
        model = cls(
            expectation,
            least,
            usual_repeats=max(1.0, 1.5 * float(habit)),
            rarely_repeats=bool((repeats[~np.isnan(load)] > 0).mean() < RARE),
            doubts_zeros=scale.ratio and not (has_plan and (load == 0).any()),
            issue_hours=issue_hours,
            # Forecasts from every step pay for each real jump that is doubted, so they doubt one reading only.
            patience=max(1, PATIENCE_HOURS * rows.day // HOURS) if issue_hours else 1,
        )
        logs = expectation.logarithm(load, scale)
        sizes = model._surprises(logs, logs, expectation.responses(rows), rows)[0]
        limits = np.zeros(HOURS)
        for hour in range(HOURS):
            if len(near := sizes[((rows.hours - hour + 1) % HOURS <= 2) & ~np.isnan(sizes)]):
                limits[hour] = BEYOND_TAIL * np.quantile(near, TAIL)
        optimism = max(1.0, ENOUGH_DAYS * rows.day / np.count_nonzero(~np.isnan(load))) ** 0.5
        return replace(model, limits=optimism * np.maximum(limits, least))

    def for_another(self) -> Self:
        """Another series answers to the weather in another way, and may rest at one value."""
        expectation = replace(self.expectation, response=np.zeros_like(self.expectation.response))
        return replace(
            self, expectation=expectation, usual_repeats=np.inf, rarely_repeats=False, doubts_zeros=False
        )

    def repaired(self, load: np.ndarray, rows: Rows, scale: Scale) -> Repaired:
        expectation = self.expectation
        logs, responses = expectation.logarithm(load, scale), expectation.responses(rows)
        doubts = self._doubts(load, logs, responses, rows, scale)
        logs[doubts > 0] = np.nan
        believed, known = np.where(doubts > 0, np.nan, load), ~np.isnan(logs)
        anchors, course = last_known(known), Course(logs, responses, rows)
        gaps = np.flatnonzero(~known & (anchors >= 0))
        expected = expectation.at(course, gaps, anchors[gaps])[0]

        ends = np.append(np.flatnonzero(known), -1)[np.cumsum(known)[gaps]]  # -1: not over
        closed, shifts = ends >= 0, np.zeros(len(gaps))
        inside, start, end = gaps[closed], anchors[gaps[closed]], ends[closed]
        misses = np.nan_to_num(logs[end] - expectation.at(course, end, start)[0])
        shares = (expectation.error(inside - start) / expectation.error(end - start)) ** 2
        shifts[closed] = misses * shares * expectation.persistence(end - inside)

        # The load has stayed nearer to the last doubted reading than to what was expected.
        jumps = np.nan_to_num(
            expectation.logarithm(load[end - 1], scale) - expectation.at(course, end - 1, start)[0]
        )
        confirmed = np.zeros(len(load), bool)
        confirmed[inside] = (doubts[inside] == JUMP) & (np.abs(misses - jumps) < np.abs(misses))

        floor = np.where(np.fmin.accumulate(believed)[gaps] < 0, -np.inf, 0)
        filled, bridged = (
            np.maximum(expectation.exponential(expected + s, scale), floor) for s in (0, shifts)
        )
        believed[gaps], bridge = filled, np.zeros(len(load))
        bridge[gaps] = np.nan_to_num(np.where(confirmed[gaps], load[gaps], bridged) - filled)
        # The first day has no expectation.
        return Repaired(fill_periodic(believed, rows.day), bridge, doubts, confirmed)

    def widening(self, leads: np.ndarray, delay: int) -> np.ndarray:
        """By how much a forecast's errors at these `leads` grow when the load is so many steps late."""
        growth = (self.expectation.error(leads + delay) / self.expectation.error(leads)) ** 2 - 1
        return np.sqrt(1 + self.late_weight * growth)

    def _doubts(
        self, load: np.ndarray, logs: np.ndarray, responses: np.ndarray, rows: Rows, scale: Scale
    ) -> np.ndarray:
        """A verdict depends on earlier ones, so the rows after the first that changes are judged again."""
        repeats, doubts = _repeats(load), np.zeros(len(load), np.int8)
        if self.doubts_zeros:  # the members would take an outage for the new level
            paused = np.arange(len(load)) - last_known(load != 0)
            doubts[(load == 0) & (paused <= self.pause_days * rows.day)] = ZERO
        doubts[repeats > self.usual_repeats] = STUCK
        days = np.cumsum(~np.isnan(load)) / rows.day
        # Whether any other zero is load is for the reader to say.
        judged = (doubts == 0) & (load != 0) & (days > 1)
        least = np.where(days > 3, *self.least_jumps) * max(abs(scale.mean) / scale.std, 1)
        first = 0
        while first < len(load):
            start = max(0, first - MEMORY_DAYS * rows.day - MEMORY_STEPS)
            span = slice(start, first + BLOCK_DAYS * rows.day)
            found = self._judged(
                logs[span], doubts[span], repeats[span] > 0, responses[span], rows[span], least[span]
            )
            changed = start + np.flatnonzero(judged[span] & (found != doubts[span]))
            changed = changed[changed >= first]
            doubts[changed] = found[changed - start]
            first = changed[0] + 1 if len(changed) else span.stop
        return doubts

    def _judged(
        self,
        logs: np.ndarray,
        doubts: np.ndarray,
        is_repeat: np.ndarray,
        responses: np.ndarray,
        rows: Rows,
        least: np.ndarray,
    ) -> np.ndarray:
        """Each reading's verdict, given the `doubts` before it."""
        believed = np.where(doubts > 0, np.nan, logs)
        sizes, units = self._surprises(logs, believed, responses, rows)
        jumps = np.append(0, np.cumsum(doubts == JUMP))
        in_a_row = jumps[:-1] - jumps[last_known(~np.isnan(believed)) + 1]
        # After one wrong reading the next is likelier wrong too.
        limits = np.maximum(self.limits[rows.hours], least / units) / np.where(in_a_row, 2, 1)
        found = JUMP * ((in_a_row < self.patience) & (sizes > limits))
        return np.where(is_repeat & self.rarely_repeats & (sizes > 2), STUCK, found)

    def _surprises(
        self, logs: np.ndarray, believed: np.ndarray, responses: np.ndarray, rows: Rows
    ) -> tuple[np.ndarray, np.ndarray]:
        """(T,) each: how far a reading lies from what the `believed` ones before it suggest, and in what unit."""
        expectation, anchors = self.expectation, last_known(~np.isnan(believed))
        targets = np.flatnonzero(~np.isnan(logs) & (anchors >= 0))
        anchors, sizes, units = anchors[targets], np.full(len(logs), np.nan), np.ones(len(logs))
        expected, unusual = expectation.at(Course(believed, responses, rows), targets, anchors)
        units[targets] = expectation.error(targets - anchors, rows.hours[targets])
        # A large change is never known exactly, and least where the last days disagree.
        slack = self.slack[0] * np.abs(unusual) + self.slack[1] * np.abs(expected - believed[anchors])
        misses = np.abs(logs[targets] - expected) - slack
        # An export made in mid-interval drops the last reading every day, and that never becomes the load's own.
        is_cut = np.isin(rows.hours[targets], self.issue_hours) & (logs[targets] < expected)
        steps = logs[targets] - logs[anchors]

        def unlike(lag: int) -> np.ndarray:
            return np.abs(steps - logs[(targets - lag).clip(0)] + logs[(anchors - lag).clip(0)])

        for lag in (rows.day, 7 * rows.day):
            # A jump is a habit if it was believed a day or a week before, or has come twice.
            was_doubted = np.isnan(believed[(targets - lag).clip(0)])
            again = np.maximum(unlike(lag), np.where(was_doubted, unlike(2 * lag), 0))
            misses = np.where((again < self.habit_share * misses) & ~is_cut, again, misses)
        sizes[targets] = np.where(np.isnan(expected), np.nan, misses.clip(0)) / units[targets]
        lately = trailing_mean(np.where(np.isnan(believed), np.nan, sizes), max(rows.day, 14))
        unrest = np.fmax(np.append(1, lately[:-1]), 1)
        return sizes / unrest, units * unrest

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return replace(cls(**state), expectation=Expectation(**state["expectation"]))


def _repeats(load: np.ndarray) -> np.ndarray:
    """(T,): how often each value came right before. Zeros don't count."""
    rows, is_new = np.arange(len(load)), np.append(True, load[1:] != load[:-1]) | (load == 0)
    return rows - np.maximum.accumulate(np.where(is_new, rows, 0))
