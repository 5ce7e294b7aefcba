"""The manual's cron job, morning by morning."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lfnet.cli import main
from tests.toy import wandering

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("default::lfnet.LfnetWarning")]

MANUAL = Path(__file__).parents[1] / "docs/how-to/forecast-daily.md"
FRAME = wandering(250, start="2023-09-01", zone="Europe/Berlin")
WALL, HOUR = FRAME.index.tz_localize(None), pd.Timedelta("1h")
DAYS = pd.date_range("2024-03-01", periods=60)
LATE_HOURS = {2: 1, 9: 1, 13: 6, 20: 24, 21: 48, 22: 72, 30: 3, 44: 12, 51: 1}
SKIPPED, HALF_COUNTED, LOW_AT_FIRST, NO_WEATHER, CUT_OFF = 17, (5, 31, 47), (11, 38), (26, 55), 41


def commands():
    """Those of the manual's section: two to set the service up, and two for each morning."""
    section = MANUAL.read_text(encoding="utf-8").split("## A cron job")[1]
    return re.findall(r"^(?:lfnet|cp) .*", section, re.MULTILINE)


def export(number):
    """The file as it is at 10:05 on that day. What was wrong on an earlier morning has been revised."""
    day = DAYS[number]
    rows, issue = FRAME.copy(), day + 10 * HOUR
    rows.loc[issue - LATE_HOURS.get(number, 0) * HOUR <= WALL, "load"] = np.nan
    if number in HALF_COUNTED:
        rows.loc[issue - HOUR == WALL, "load"] /= 2
    if number in LOW_AT_FIRST:
        rows.loc[issue - 30 * HOUR <= WALL, "load"] *= 0.98
    text = rows[(issue if number in NO_WEATHER else day + 48 * HOUR) > WALL].round(2).to_csv()
    Path("history.csv").write_text(text[:10] if number == CUT_OFF else text)


def test_every_morning_of_two_months_ends_with_a_forecast_or_one_message(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    train, copy, *daily = commands()
    FRAME[DAYS[0] > WALL].to_csv("history.csv")
    assert main([*shlex.split(train)[1:], "trainer.max_steps=150"]) == 0
    source, target = shlex.split(copy)[2:]
    Path(source).rename(target)
    tables = {}
    for number, tomorrow in enumerate(DAYS + 24 * HOUR):
        if number == SKIPPED:
            continue
        export(number)
        for command in daily:
            capsys.readouterr()
            code = main(shlex.split(command.replace("$day", f"{tomorrow:%Y-%m-%d}"))[1:])
            message = capsys.readouterr().err
            assert (code != 0) == (number == CUT_OFF), message
            if code:
                assert len(message.splitlines()) == 1
                assert "history.csv" in message
        if number != CUT_OFF:
            table = pd.read_csv(f"forecasts/{tomorrow:%Y-%m-%d}.csv")
            expected = FRAME[WALL.normalize() == tomorrow]
            assert list(pd.to_datetime(table["timestamp"], utc=True)) == list(expected.index)
            assert table["guessed"].notna().all() == (number in NO_WEATHER)
            tables[number] = table.assign(actual=expected["load"].to_numpy())

    assert sorted({len(table) for table in tables.values()}) == [23, 24]
    errors = {
        number: (table["forecast"] / table["actual"] - 1).abs().mean() for number, table in tables.items()
    }
    assert max(errors[number] for number in (*HALF_COUNTED, *LOW_AT_FIRST, SKIPPED + 1)) < 0.06
    assert np.mean([*errors.values()]) < 0.03
    table = pd.concat(tables.values())
    assert table["actual"].between(table["q05"], table["q95"]).mean() > 0.8
