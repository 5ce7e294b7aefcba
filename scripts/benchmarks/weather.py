"""What measurements beside a weather forecast are worth, and what learned weights for stations are."""

from pathlib import Path

import pandas as pd

from scripts.benchmarks.runs import markdown, metrics_of, parser_for

PAIRS = {
    "city": ["data.test_start=2020-06-01", "task.gap=16h"],
    "nsw": ["data.test_start=2025-06-01"],
}


def written(table: pd.DataFrame, path: Path) -> str:
    table.to_csv(path)
    return f"data.path={path}"


def pair_rows(data: Path, out: Path) -> list[list[str]]:
    rows = []
    for name, span in PAIRS.items():
        load, observed = (data / f"{stem}.csv" for stem in (name, f"{name}_observed"))
        forecast, measured = (pd.read_csv(path, index_col=0) for path in (load, observed))
        perfect = forecast.assign(**{column: measured[column] for column in measured if column in forecast})
        sources = {
            "forecast": [f"data.path={load}"],
            "pair": [f"data.path={load}", f"data.weather={observed}"],
            "perfect": [written(perfect, out / f"{name}_perfect.csv")],
        }
        runs = {key: metrics_of(out / f"{name}_{key}", [*source, *span]) for key, source in sources.items()}
        errors = runs["pair"]["weather_error"]["errors"]["temperature"]
        scores = (f"{run['scores']['forecast']['mae']:,.5g}" for run in runs.values())
        rows.append([name, *scores, f"{errors['issued']:.2f}, {errors['corrected']:.2f}"])
    return rows


def station_rows(data: Path, out: Path) -> list[list[str]]:
    table = pd.read_csv(data / "stations.csv", index_col=0)
    stations = table.filter(like="temperature")
    rest = table.drop(columns=list(stations))
    tables = {
        "the first station": rest.assign(temperature=stations.iloc[:, 0]),
        "the mean of all": rest.assign(temperature=stations.mean(axis=1)),
        "learned weights": table,
    }
    rows = []
    for number, (label, one) in enumerate(tables.items()):
        overrides = [written(one, out / f"stations_{number}.csv"), "data.test_start=2010-01-01"]
        scores = metrics_of(out / f"stations_{number}", overrides)["scores"]["forecast"]
        rows.append([label, f"{scores['mae']:.3f}", f"{scores['mape']:.2f}%"])
    return rows


def main() -> None:
    arguments = parser_for(__doc__).parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    headers = [
        "set",
        "forecast alone",
        "with measurements",
        "measurements alone",
        "°C off: issued, corrected",
    ]
    print(markdown(headers, pair_rows(arguments.data, arguments.out)))
    print(markdown(["temperature", "MAE", "MAPE"], station_rows(arguments.data, arguments.out)))


if __name__ == "__main__":
    main()
