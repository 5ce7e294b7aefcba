"""A run's `report.html`: one file that works offline."""

import base64
import io
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from lfnet.evaluation.backtesting import Backtest
from lfnet.evaluation.metrics import LEAK_LABEL, verdict
from lfnet.report.plots import forecast_figure, label_leak
from lfnet.report.terminal import SCORE_COLUMNS, score_rows


def report_page(
    facts: Mapping[str, str | Sequence[str]], metrics: Mapping[str, Any], result: Backtest
) -> str:
    def row(cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in cells) + "</tr>"

    picture = io.BytesIO()
    label_leak(forecast_figure(result.table(), "The end of the test span"), metrics["leaks_future"]).savefig(
        picture
    )
    about = "".join(
        row([label, text if isinstance(text, str) else " ".join(text)]) for label, text in facts.items()
    )
    scores = "".join(map(row, [["", *SCORE_COLUMNS.values()], *score_rows(metrics)]))
    leak = f"<p><strong>{LEAK_LABEL}</strong></p>" if metrics["leaks_future"] else ""
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>lfnet run</title>'
        f"<h1>lfnet run</h1>{leak}<table>{about}</table><table>{scores}</table><p>{verdict(metrics['scores'])}</p>"
        f'<img alt="Forecast and load" src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
    )
