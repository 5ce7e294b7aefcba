"""The tables of the papers' page, from the ledger of its runs. Verdicts follow a rule, not an opinion."""

import re
from dataclasses import dataclass

import numpy as np

from scripts.benchmarks.ledger import Results, sign_of_gap
from scripts.benchmarks.paper_runs import SEEDS, protocols, run_name
from scripts.benchmarks.paper_studies import DEFAULTS, PYRAFORMER, STUDIES, Claim, Row, Study, full
from scripts.benchmarks.runs import markdown

PROTOCOLS = {"paper": "`protocol=paper` (leaks)", "causal": "causal"}
SAME = "as causal"
VERDICTS = {-1: "**holds**", 0: "not shown", 1: "**reversed**"}
FIVE = {  # each paper's first study, and its model
    "msfoa": "VMD-MSFOA-LSTM",
    "pyraformer": PYRAFORMER,
    "nrbo": "FMD-NRBO-LSTM",
    "clssa": "WNR-CLSSA-LSTM",
    "ifla": "IFLA-CNN-BiLSTM",
}
REPORTED_VMD = {"pyraformer": "4, 5000", "pyraformer_delhi": "4, 1888"}


@dataclass(frozen=True)
class Measured:
    study: Study
    results: Results

    def row(self, label: str) -> Row:
        return next(row for row in self.study.rows if row.label == label)

    def leaks(self, *rows: Row) -> bool:
        return any("paper" in protocols(self.study, row) for row in rows)

    def seeds(self, row: Row, protocol: str, column: str) -> np.ndarray:
        protocol = protocol if self.leaks(row) else "causal"
        return np.array([self.results[run_name(self.study, row, protocol, n)][column] for n in range(SEEDS)])

    def errors(self, row: Row, protocol: str) -> str:
        if protocol == "paper" and not self.leaks(row):
            return SAME
        mae, rmse = (self.seeds(row, protocol, measure) for measure in ("mae", "rmse"))
        return f"{mae.mean():.1f} / {rmse.mean():.1f} ± {rmse.std(ddof=1):.1f}"

    def verdict(self, claim: Claim, protocol: str) -> str:
        rows = self.row(claim.row), self.row(claim.rival)
        if protocol == "paper" and not self.leaks(*rows):
            return SAME
        own, rivals = (self.seeds(row, protocol, "rmse") for row in rows)
        return f"{VERDICTS[sign_of_gap(own, rivals)]}, {own.mean() / rivals.mean() - 1:+.0%}"

    @property
    def shown(self) -> list[str]:
        return list(PROTOCOLS) if self.leaks(*self.study.rows) else ["causal"]

    def summary_line(self) -> list[str]:
        study, final, title = self.study, self.study.rows[0], FIVE[self.study.name]
        link = f"[{title}](#{title.lower().replace(',', '').replace(' ', '-')})"
        reported = _reported(self.row(title)) + " †" * (not study.is_papers_data)
        link += " ‡" * (final.label != full(title))  # the paper does not say what its search found
        ours = [self.errors(final, protocol) for protocol in PROTOCOLS]
        return [link, study.data, reported, *ours, self.errors(DEFAULTS, "causal")]

    def errors_table(self) -> str:
        lines = []
        for row in [*self.study.rows, DEFAULTS]:
            errors = [self.errors(row, protocol) for protocol in self.shown]
            seconds = self.seeds(row, "causal", "cpu_seconds").mean()
            lines.append([row.label, _reported(row), *errors, f"{seconds:,.0f}"])
        for label, name, row in (
            ("ridge, on the paper's inputs", "ridge", self.study.rows[0]),
            ("ridge, on the defaults' inputs", "ridge", DEFAULTS),
            ("persistence", "persistence", DEFAULTS),
        ):
            mae, rmse = (self.seeds(row, "causal", f"{name}_{measure}")[0] for measure in ("mae", "rmse"))
            errors = [SAME] * (len(self.shown) - 1) + [f"{mae:.1f} / {rmse:.1f}"]
            lines.append([label, "none", *errors, "part of a run"])
        reported = "reported" if self.study.is_papers_data else "reported, on other data"
        return markdown(["model", reported, *map(PROTOCOLS.get, self.shown), "CPU s"], lines)

    def claims_table(self) -> str:
        lines = [[claim.text, *(self.verdict(claim, p) for p in self.shown)] for claim in self.study.claims]
        return markdown(["claim", *map(PROTOCOLS.get, self.shown)], lines)

    def vmd_line(self) -> list[str]:
        def chosen(protocol: str) -> str:
            described = self.seeds(self.row(PYRAFORMER), protocol, "decomposition")
            return "; ".join(", ".join(re.findall(r"\d+", text)) for text in described)

        return [self.study.data, REPORTED_VMD[self.study.name], *map(chosen, PROTOCOLS)]


def _reported(row: Row) -> str:
    return "{:.2f} / {:.2f}".format(*row.reported) if row.reported else "none"


def tables(results: Results) -> dict[str, str]:
    measured = {study.name: Measured(study, results) for study in STUDIES}
    headers = ["paper", "our data", "reported", *PROTOCOLS.values(), "lfnet's defaults"]
    vmd = [measured[name].vmd_line() for name in REPORTED_VMD]
    return {
        "five": markdown(headers, [measured[name].summary_line() for name in FIVE]),
        **{name: study.errors_table() for name, study in measured.items()},
        **{f"{name} claims": study.claims_table() for name, study in measured.items()},
        "chosen vmd": markdown(["K, α on", "reported", *PROTOCOLS.values()], vmd),
    }
