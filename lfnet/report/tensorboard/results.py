"""What a run logs before and after its fit: the config, the scores, and the forecast of the test span."""

import json
from collections.abc import Iterable, Mapping, Sequence
from textwrap import indent
from typing import Any

import yaml
from lightning.pytorch.loggers import Logger
from torch.utils.tensorboard.summary import text

from lfnet.evaluation.backtesting import Backtest
from lfnet.evaluation.metrics import LEAK_LABEL, label, verdict
from lfnet.report import terminal
from lfnet.report.markup import joined, tag
from lfnet.report.plots import forecast_figure, label_leak
from lfnet.report.tensorboard.hparams import session
from lfnet.report.tensorboard.logger import OVERVIEW, RunLogger, log_scalars, log_summary, picture

VALIDATION_SCORES = ("mae", "rmse", "nmae")
# HParams begins with the first five metrics. It sorts a hyphen before a slash, and the cards sort it after.
HEADLINE = {"test": ("mae", "nmae", "rmse", "skill"), "validation": ("mae",)}


def log_config(events: RunLogger, config: Mapping[str, Any]) -> None:
    plain = json.loads(json.dumps(config, default=str))
    # Markdown reads nothing in an indented block, while a user's text could end a fenced one.
    block = indent(yaml.safe_dump(plain, sort_keys=False, allow_unicode=True), "    ")
    warning = [text("warning", LEAK_LABEL)] if events.leaks else []
    for summary in (*session(config, events.leaks), text("config", block), *warning):
        log_summary([events], summary)
    events.finalize("success")  # spawned ranks go on in a file of their own


def log_results(events: RunLogger, trained_with: Any, metrics: Mapping[str, Any], result: Backtest) -> None:
    """`trained_with` is the Trainer's argument `logger`. Those in it get the scores too."""
    given = trained_with if isinstance(trained_with, Iterable) else [trained_with]
    loggers = [events, *(one for one in given if isinstance(one, Logger) and one is not events)]
    figure = label_leak(forecast_figure(result.table(), "The end of the test span"), events.leaks)
    log_summary(loggers, picture("forecast", figure))
    log_summary(loggers, text("scores", _scores_html(metrics)))
    scores = {
        f"{span}/{metrics['members'].get(name, name)}_{measure}": value
        for span, forecasts in {"test": metrics["scores"], "validation": metrics["validation"]}.items()
        for name, score in forecasts.items()
        for measure, value in score.items()
        if value is not None and (name == "forecast" or measure in ("mae", "mape", "nmae", "skill"))
    }
    log_scalars(loggers, scores, metrics["steps"], events.leaks)
    headline = {
        f"{OVERVIEW}-scores{'_leaking' * events.leaks}/{span}_{measure}": scores[name]
        for span, measures in HEADLINE.items()
        for measure in measures
        if (name := f"{span}/forecast_{measure}") in scores
    }
    events.log_metrics(headline, metrics["steps"])
    for logger in loggers:
        logger.finalize("success")


def _scores_html(metrics: Mapping[str, Any]) -> str:
    """Markdown leaves blocks of HTML alone, in which a member's name is escaped."""
    keys = terminal.score_keys(metrics)
    validation = [
        [label(metrics, name), *terminal.score_cells(score, VALIDATION_SCORES)]
        for name, score in metrics["validation"].items()
    ]
    return joined(
        [
            *([tag("p", tag("strong", LEAK_LABEL))] if metrics["leaks_future"] else []),
            _table(["test span", *terminal.score_headers(keys)], terminal.score_rows(metrics, keys)),
            tag("p", f"{terminal.blend_sentence(metrics)} {verdict(metrics)}"),
            _table(["validation span", *terminal.score_headers(VALIDATION_SCORES)], validation),
        ]
    )


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = tag("thead", tag("tr", *(tag("th", header) for header in headers)))
    return tag("table", head, tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows)))
