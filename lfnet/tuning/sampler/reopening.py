"""Taking up the trials that a killed process left unfinished."""

from optuna import Study, Trial
from optuna.trial import TrialState


def reopen_running(study: Study) -> list[Trial]:
    """The study's running trials, as `study.ask()` gave them, to be run again and told as usual.

    Each keeps its number, its parameters and its place in the search. Call this only when no other
    process works on the study: a live trial looks the same as an interrupted one.
    """
    running = study.get_trials(deepcopy=False, states=[TrialState.RUNNING])
    return [Trial(study, trial._trial_id) for trial in running]
