"""The advice in a message works when it is followed."""

import re
from argparse import ArgumentParser
from functools import partial

import numpy as np
import pandas as pd
import pytest

from lfnet import Forecaster, LfnetError
from lfnet.cli import main
from lfnet.cli.reading_flags import add_reading_flags, reading_options
from lfnet.data.reading import read
from lfnet.data.task import Task
from lfnet.job import Job
from lfnet.presets import preset
from tests.data.reading.advice_cases import CASES, DROP, STATED, long
from tests.data.reading.messages import OPTION, messages
from tests.data.reading.meters import assert_load, energy, text_of
from tests.toy import inputs_of


def through_flags(options):
    """As the command line passes them on."""
    add_reading_flags(parser := ArgumentParser())
    flags, lists = [], {name: value for name, value in options.items() if isinstance(value, list)}
    for name in options.keys() - lists.keys():
        flag, value = name.replace("_", "-"), options[name]
        is_switch = name in ("sum", "cumulative")
        flags += [f"--{'no-' * (value == 'false')}{flag}" if is_switch else f"--{flag}={value}"]
    return reading_options(parser.parse_args(flags)) | lists


def reading_of(case, save, options, mended):
    files = {"file": case.file() if callable(case.file) else case.file, "weather": case.weather} | mended
    weather = files["weather"] and save(files["weather"], "weather.csv")
    hints = case.earlier and read(save(case.earlier, "earlier.csv")).options
    return read(save(files["file"]), **through_flags(options), weather=weather, hints=hints)


def said_of(case, save):
    try:
        return reading_of(case, save, case.given, {}).summary()
    except LfnetError as error:
        return [str(error)]


def provoked(case, said):
    return next(filter(None, map(partial(re.search, case.says), said)), None)


def advised(name, value, match):
    assert name in {found.replace("-", "_") for found in OPTION.findall(match.string)}
    if value is STATED:
        return re.search(rf"data\.{name}=(\S+?)[.,;]?(\s|$)", match.string)[1]
    return match[value] if isinstance(value, int) else value


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.says[:30]}-{'-'.join(case.then)}")
def test_advice_works_when_it_is_followed(save, case):
    match = provoked(case, said := said_of(case, save))
    assert match, said
    options = case.given | {name: advised(name, value, match) for name, value in case.then.items()}
    options = {name: value for name, value in options.items() if value is not DROP}
    frame = reading_of(case, save, options, case.mended).frame
    if "series" in frame:
        frame = frame[frame["series"] == frame["series"].iloc[-1]]
    frame = frame.dropna(subset="load")
    assert_load(frame, case.load)
    for name, values in case.columns.items():
        np.testing.assert_allclose(frame[name], values)


# Advice that takes more than a reading to give or to follow. The last tests of this file follow it.
BEYOND_READING = ["; data.start=", "Pick it with --series", "Add --resample", "Coarsen it with data.resample"]
BEYOND_READING += ["data.known lists", "take it out of data.known"]


def test_every_message_that_names_an_option_has_a_case(save):
    said = [match.string for case in CASES if (match := provoked(case, said_of(case, save)))]
    lacking = {
        place: pattern.replace("\\", "")
        for place, pattern in messages().items()
        if not any(map(partial(re.search, pattern), said))
        and not any(re.escape(s) in pattern for s in BEYOND_READING)
    }
    assert not lacking, "\n".join(["Add cases to advice_cases.py for:", *map(str, lacking.items())])


FINE = energy(49, "30min")
HOURLY = FINE.resample("1h").mean()


@pytest.mark.parametrize(
    ("text", "says", "known"),
    [
        (long(A=HOURLY, B=HOURLY * 2), r"Pick it with (--series)", ["A"]),
        (text_of({"load": FINE}), r"Add (--resample \w+)", []),
    ],
    ids=["series", "resample"],
)
def test_a_models_advice_works(save, tmp_path, capsys, text, says, known):
    model, output = tmp_path / "model", tmp_path / "forecast.csv"
    (forecaster := Forecaster("ridge", progress=False).fit(HOURLY.to_frame())).save(model)
    command = [
        "predict",
        str(model),
        str(save(text.replace("time,zone,MW", "timestamp,series,load"))),
        "-o",
        str(output),
    ]
    assert main(command) == 1
    assert main([*command, *re.search(says, capsys.readouterr().err)[1].split(), *known]) == 0
    expected = forecaster.predict(HOURLY.to_frame())["forecast"]
    np.testing.assert_allclose(pd.read_csv(output)["forecast"], expected, rtol=1e-4)


def test_a_tasks_advice_works():
    settings, minutes = preset("task", "day_ahead"), energy(1, "1min")
    with pytest.raises(LfnetError) as refusal:
        Task.resolve(settings, pd.Timedelta("1min"))
    step = re.search(r"Coarsen it with data\.resample=(\w+)", str(refusal.value))[1]
    assert Task.resolve(settings, read(minutes, resample=step).step).day == 288


def test_a_flat_beginning_is_left_out_as_advised(save):
    path = str(save(text_of({"load": HOURLY.mask(HOURLY.index < HOURLY.index[240], 0)})))
    start = re.search(r"; data\.start=(\S+)", " ".join(read(path).notes))[1]
    assert_load(Job(data={"path": path, "start": start}).read().frame, HOURLY[240:])


def test_a_doubtful_sensor_can_be_declared_known():
    reading = read(HOURLY.to_frame().assign(T_out=np.arange(len(HOURLY)) % 17, RH_3=np.arange(len(HOURLY))))
    assert "'RH_3'. data.known" in " ".join(reading.notes)
    assert inputs_of(reading.frame, known=["T_out", "RH_3"]).known == ["T_out", "RH_3"]


def test_a_text_column_of_many_values_is_grouped_or_taken_out():
    frame = HOURLY.to_frame().assign(remark=[f"r{n % 60}" for n in range(len(HOURLY))])
    with pytest.raises(LfnetError, match=r"Group them, or take it out of data\.known"):
        read(frame, hints={"known": ["remark"]})
    assert list(read(frame).frame) == ["load"]
    assert (
        "remark=r1" in read(frame.assign(remark=frame["remark"].str[:2]), hints={"known": ["remark"]}).frame
    )
