"""Events as TensorBoard reads them, and as its server answers a browser."""

import json
from collections import defaultdict

from tensorboard.backend.event_processing.data_provider import MultiplexerDataProvider
from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader
from tensorboard.backend.event_processing.plugin_event_multiplexer import EventMultiplexer
from tensorboard.plugins.base_plugin import TBContext
from tensorboard.plugins.hparams.hparams_plugin import HParamsPlugin
from werkzeug.test import Client

STATUSES = ["STATUS_UNKNOWN", "STATUS_SUCCESS", "STATUS_FAILURE", "STATUS_RUNNING"]


def values(folder):
    """For each tag, every step and value that was written, in that order. A run below is named before its tag."""
    found = defaultdict(list)
    for file in sorted(folder.rglob("*tfevents*")):
        run = "" if file.parent == folder else f"{file.parent.relative_to(folder).as_posix()}:"
        for event in LegacyEventFileLoader(str(file)).Load():
            for value in event.summary.value:
                found[run + value.tag].append((event.step, value))
    return dict(found)


def curves(folder):
    """The scalars among `values`."""
    return {
        tag: [(step, value.simple_value) for step, value in entries]
        for tag, entries in values(folder).items()
        if entries[0][1].HasField("simple_value")
    }


def hparams_table(folder):
    """By run, the settings and the metrics that the HParams tab shows. Every column must sort."""
    provider = MultiplexerDataProvider(
        EventMultiplexer().AddRunsFromDirectory(str(folder)).Reload(), str(folder)
    )
    routes = HParamsPlugin(TBContext(data_provider=provider)).get_plugin_apps()

    def ask(route, **request):
        return json.loads(Client(routes[route]).post(data=json.dumps(request)).data)

    columns = [column["name"] for column in ask("/experiment")["hparamInfos"]]
    order = [{"hparam": name, "order": "ORDER_ASC"} for name in columns]
    groups = ask("/session_groups", colParams=order, allowedStatuses=STATUSES, sliceSize=100)["sessionGroups"]
    return {
        group["name"]: {name: value for name, value in group["hparams"].items() if name in columns}
        | {one["name"]["tag"]: one["value"] for one in group["metricValues"] if not one["name"]["group"]}
        for group in groups
    }
