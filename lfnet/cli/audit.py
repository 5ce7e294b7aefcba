"""`lfnet audit`: measures what the whole-series protocol leaks."""

from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from lfnet.errors import LfnetError


def main(arguments: Sequence[str]) -> None:
    parser = ArgumentParser(
        prog="lfnet audit",
        description="Measure how much of a decomposition's gain comes from seeing the future. One step ahead "
        "unless task= names another; with a quick ridge unless model= names a network.",
        epilog="example: lfnet audit data.path=load.csv decomp=emd out=audit",
    )
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="as for lfnet train")
    overrides = parser.parse_args(arguments).overrides
    keys = {override.partition("=")[0].lstrip("+") for override in overrides}
    groups = {key.partition(".")[0] for key in keys}
    with_network = bool(groups & {"model", "experiment"})
    if idle := sorted(groups & {"protocol", "search"}):
        raise LfnetError(f"The audit runs both protocols, at fixed settings. Leave out {idle[0]}.")
    if "logger" in groups:
        raise LfnetError("The audit logs no training. Leave out logger.")
    if not with_network and (idle := sorted(groups & {"strategy", "trainer", "callbacks"})):
        raise LfnetError(f"{idle[0]} applies only to a network. Name one, as in model=lstm.")

    from lfnet.cli.hydra_app import compose
    from lfnet.cli.typos import refuse_typos

    config = compose(overrides if keys & {"task", "experiment"} else ["task=one_step", *overrides])
    refuse_typos(config)

    from lfnet.evaluation.leak.audit import audit
    from lfnet.job import Job
    from lfnet.report import terminal
    from lfnet.report.audit import FILES, save_audit, show_audit
    from lfnet.report.destination import check_destination
    from lfnet.report.facts import data_facts
    from lfnet.storage.run_folder import new_folder

    job, out = Job.from_config(config), config["out"]
    check_destination(out, FILES, config["overwrite"])
    source = job.read()
    terminal.show_facts(data_facts(source))
    options = job.forecaster(source).inputs | job.spans()
    if with_network:
        options |= {"model": job.model, "strategy": job.strategy, "trainer": job.trainer}
    result = audit(source.frame, job.decomp, job.task, seed=job.seed, **options)
    show_audit(result)
    folder = new_folder(f"audit_{config['decomp']['name']}") if out is None else Path(out)
    save_audit(result, folder, source.title, job.seed)
