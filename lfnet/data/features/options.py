"""What the user asks of the inputs, and which columns are then known in advance."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from lfnet.data.features.categories import flags_of
from lfnet.data.known import known_by_default
from lfnet.data.roles import is_issue_column
from lfnet.data.versions import listed
from lfnet.errors import LfnetError, require_choice, require_number, require_whole, unknown

FILL_RULES = ("expected", "periodic", "ffill")


@dataclass(frozen=True)
class InputOptions:
    """The user's wishes; each is the config key `data.<name>`."""

    known: Sequence[str] | None = None
    past: Sequence[str] | None = None
    country: str | None = None
    clock: str | None = None
    fill: str = "expected"
    outliers: bool = False
    select: int | None = None
    perceived_temperature: bool | str = False  # "auto": where the weather allows it
    rain_weight: float = 0.5
    weekly_lags: bool = False

    def __post_init__(self) -> None:
        require_choice("data.fill rule", self.fill, FILL_RULES)
        require_choice("data.outliers setting", self.outliers, (True, False))
        require_choice(
            "data.perceived_temperature setting", self.perceived_temperature, (True, False, "auto")
        )
        require_choice("data.weekly_lags setting", self.weekly_lags, (True, False))
        require_number("data.rain_weight", self.rain_weight)
        if self.select is not None:
            require_whole("data.select", self.select)

    @property
    def named(self) -> list[str]:
        return listed(self.known) + listed(self.past)


def roles_of(whole: list[str], joined: Collection[str], options: InputOptions) -> tuple[list[str], list[str]]:
    """The known and the past ones among a frame's columns, of which some were `joined` from a weather file."""
    columns = [column for column in whole if column != "load" and not is_issue_column(column)]
    known, past = _named("data.known", options.known, columns), _named("data.past", options.past, columns)
    if both := set(known) & set(past):
        raise LfnetError(f"{min(both)!r} is in both data.known and data.past. Keep it in one of them.")
    if options.known is None:
        known = [column for column in known_by_default(whole, joined) if column not in past]
    if options.past is None:
        past = [column for column in columns if column not in known]
    return known, past


def _named(key: str, names: Sequence[str] | None, columns: list[str]) -> list[str]:
    found = []
    for name in listed(names):
        if name == "load":
            raise LfnetError(f"{key} lists inputs beside the load, which is always past only. Remove 'load'.")
        if not (matches := [name] if name in columns else [*flags_of(name, columns).values()]):
            error = unknown(f"numeric column for {key} named", name, columns)
            raise LfnetError(f"{error} If it is text, which read_load leaves out, give fit the file itself.")
        found += matches
    return list(dict.fromkeys(found))
