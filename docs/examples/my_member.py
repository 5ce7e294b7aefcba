"""A member of your own: the same weekday of the last weeks, corrected for the difference in temperature."""

from dataclasses import dataclass

import numpy as np

import lfnet
from lfnet.members import Member


@lfnet.register
@dataclass
class SameWeekday(Member):
    name = "same_weekday"

    weeks: int = 3  # an option, saved with the model

    def history(self, task):
        return self.weeks * task.week

    def fit(self, examples):
        usual, change = self._usual_and_change(examples.known)
        errors = (examples.actual - usual) / examples.known.scaler.unit  # so that all series count alike
        measured = ~np.isnan(errors)  # a gap in the load is no target
        self.slopes_ = np.linalg.lstsq(change[measured], errors[measured])[0]

    def forecast(self, known):
        usual, change = self._usual_and_change(known)
        return usual + known.scaler.unit * (change @ self.slopes_)

    def _usual_and_change(self, known):
        """The mean load of those days (B, width), and how the inputs differ from theirs (B, width, inputs)."""
        week, drivers = known.task.week, known.input_names("drivers")
        earlier = [known.same_time(week) - back * week for back in range(self.weeks)]
        usual = np.mean([known.load(offsets) for offsets in earlier], axis=0)
        then = np.mean([known.inputs(drivers, offsets) for offsets in earlier], axis=0)
        return usual, known.inputs(drivers, known.horizon) - then


if __name__ == "__main__":
    lfnet.check(SameWeekday)
    print("SameWeekday keeps the contract.")
