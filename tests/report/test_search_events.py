from tensorboard.backend.event_processing.plugin_event_accumulator import EventAccumulator
from tensorboard.util.tensor_util import make_ndarray

from lfnet.report.search import Row, SearchReport
from tests.report.boards import curves, hparams_table, values

BEST = "best_so_far/validation_mae"


def row(number, value, mode=None, **params):
    return Row(mode, number, "FAIL" if value is None else "COMPLETE", value, params, [2.0, 1.0], 1.0, "")


def started(folder, done=(), leaks=False):
    report = SearchReport(folder, "random", "mae", leaks, quiet=False)
    report.start("data", {}, 5, 1, folder, list(done))
    return report


def test_the_best_so_far_does_not_depend_on_order_resuming_or_retries(tmp_path, capsys):
    report, first = started(tmp_path), [row(2, 5.0), row(0, None), row(3, None), row(1, 7.0)]
    for one in first:
        report.trial(one)
    assert curves(tmp_path / "search")[BEST] == [(1, 7), (2, 5), (3, 5)]
    report = started(tmp_path, first)
    for one in (row(4, 6.0), row(0, 8.0), row(3, 4.0)):
        report.trial(one)
    assert curves(tmp_path / "search")[BEST] == [(0, 8), (1, 7), (2, 5), (3, 4), (4, 4)]
    assert [line.split()[1] for line in capsys.readouterr().out.splitlines() if "*" in line] == ["2", "3"]
    assert curves(tmp_path / "trial_3") == {"validation/mae": [(0, 4)], "validation/loss": [(0, 2), (1, 1)]}
    assert {one["state"] for one in hparams_table(tmp_path).values()} == {"COMPLETE"}


def test_resuming_writes_only_what_is_missing_or_stale(tmp_path):
    started(tmp_path, [row(0, 3.0, lr=0.1, size=4), row(1, None)])
    (kept,) = (tmp_path / "trial_0").iterdir()
    started(tmp_path, [row(0, 3.0, lr=0.1, size=4), row(1, 2.0), row(2, 1.0)])
    assert list((tmp_path / "trial_0").iterdir()) == [kept]
    assert [one["validation/mae"] for _, one in sorted(hparams_table(tmp_path).items())] == [3, 2, 1]


def test_a_curve_grows_in_its_file_unless_a_kill_has_cut_that_short(tmp_path):
    report = started(tmp_path, [row(0, 3.0)])
    report.trial(row(1, 2.0))
    (file,) = (tmp_path / "search").iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    report.trial(row(2, 1.0))
    assert curves(tmp_path / "search")[BEST] == [(0, 3), (1, 2), (2, 1)]


def test_a_running_tensorboard_follows_the_curve(tmp_path):
    report, board = started(tmp_path), EventAccumulator(str(tmp_path / "search"), tensor_size_guidance={})
    for one in (row(1, 5.0), row(2, 6.0), row(0, 4.0)):
        report.trial(one)
        board.Reload()
    assert [(e.step, make_ndarray(e.tensor_proto)) for e in board.Tensors(BEST)] == [(0, 4), (1, 4), (2, 4)]


def test_hparams_joins_the_columns_of_all_trials(tmp_path):
    started(tmp_path, [row(0, None), row(1, 2.0, lr=0.1), row(2, 3.0, **{"task.window": "2d"})])
    started(tmp_path, [row(3, 1.0, **{"task.window": 48})])
    table = hparams_table(tmp_path)
    assert sorted(table) == [f"trial_{number}" for number in range(4)]
    assert (table["trial_0"]["state"], table["trial_1"]["lr"]) == ("FAIL", 0.1)
    assert (table["trial_3"]["task.window"], table["trial_3"]["validation/mae"]) == ("48", 1)


def test_each_modes_study_has_its_curve_and_a_leak_its_label(tmp_path):
    started(tmp_path, [row(0, 2.0, 0), row(1, 3.0, 0), row(0, 9.0, 1), row(1, 8.0, 1)], leaks=True)
    found = curves(tmp_path)
    assert found["mode_0_search:best_so_far/leaking_validation_mode_loss_0"] == [(0, 2), (1, 2)]
    assert found["mode_1_search:best_so_far/leaking_validation_mode_loss_1"] == [(0, 9), (1, 8)]
    assert all("leaking" in tag for tag in found)
    assert "warning/text_summary" in values(tmp_path / "mode_1_search")


def test_the_untuned_score_is_a_line_beside_the_best(tmp_path):
    rows = [row(0, 2.0), row(1, 1.0)]
    started(tmp_path, rows).plot(rows, 1.5, tmp_path / "convergence.png")
    assert curves(tmp_path / "untuned")[BEST] == [(0, 1.5), (1, 1.5)]
