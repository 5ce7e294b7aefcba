"""A run's row in the HParams table.

No run declares the table's columns: TensorBoard would take the first declaration that it finds for all runs.
Without one it joins the settings and the scalars of every run.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from tensorboard.compat.proto.summary_pb2 import Summary, SummaryMetadata
from tensorboard.plugins.hparams import api_pb2, metadata
from tensorboard.plugins.hparams.plugin_data_pb2 import HParamsPluginData, SessionEndInfo, SessionStartInfo

# Where a column has both text and numbers, TensorBoard can neither sort nor filter it. These keys take either.
ALWAYS_TEXT = {"horizon", "window", "gap", "threshold", "sheet", "time", "target", "series", "start", "end"}
ALWAYS_TEXT |= {"test_start", "tcn", "dense", "children"}
BY_ITEM = {"hidden"}  # mostly one number, which should sort as one


def session(settings: Mapping[str, Any], leaks: bool, failed: bool = False) -> list[Summary]:
    start = SessionStartInfo()
    start.hparams["leaks_future"].bool_value = leaks
    for key, value in columns(settings):
        if isinstance(value, str):
            start.hparams[key].string_value = value
        else:
            start.hparams[key].number_value = value
    end = SessionEndInfo(status=api_pb2.STATUS_FAILURE if failed else api_pb2.STATUS_SUCCESS)
    return [
        _summary(metadata.SESSION_START_INFO_TAG, HParamsPluginData(session_start_info=start)),
        _summary(metadata.SESSION_END_INFO_TAG, HParamsPluginData(session_end_info=end)),
    ]


def columns(settings: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, float | str]]:
    """Dotted keys with their values. Keys that are not set are left out."""
    for key, value in settings.items():
        name = str(key).rpartition(".")[2]
        if name in BY_ITEM and isinstance(value, list | tuple):
            value = dict(enumerate(value))
        if isinstance(value, Mapping):
            yield from columns(value, f"{prefix}{key}.")
        elif value is not None:
            is_number = (
                isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
            )
            yield f"{prefix}{key}", value if is_number and name not in ALWAYS_TEXT else _text(value)


def _text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _summary(tag: str, data: HParamsPluginData) -> Summary:
    data.version = metadata.PLUGIN_DATA_VERSION
    content = data.SerializeToString(deterministic=True)  # so that a stored one can be compared
    plugin = SummaryMetadata.PluginData(plugin_name=metadata.PLUGIN_NAME, content=content)
    return Summary(value=[Summary.Value(tag=tag, metadata=SummaryMetadata(plugin_data=plugin))])
