import json
import sys
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).resolve().parents[1] / "notebooks").glob("*.ipynb"))


def test_notebooks_are_stored_without_outputs():
    cells = [cell for path in NOTEBOOKS for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]]
    assert len(NOTEBOOKS) == 3
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_quietly_without_hydra_and_leaves_nothing(path, tmp_path, monkeypatch):
    nbclient, nbformat, _ = (
        pytest.importorskip(name, reason="needs the dev extra")
        for name in ("nbclient", "nbformat", "ipykernel")
    )
    # A kernel of this very Python, whatever kernels the user has installed.
    (kernel := tmp_path / "kernels" / "lfnet").mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--ip=127.0.0.1"]
    (kernel / "kernel.json").write_text(
        json.dumps({"argv": command, "display_name": "lfnet", "language": "python"})
    )
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    (folder := tmp_path / "work").mkdir()

    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("import sys; assert 'hydra' not in sys.modules"))
    nbclient.execute(notebook, cwd=folder, kernel_name="lfnet", timeout=600)
    nbformat.write(notebook, tmp_path / path.name)  # to look at after a failure

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert list(folder.iterdir()) == []
    assert any("image/png" in output.get("data", {}) for output in outputs)
    texts = [output.get("text") or output.data.get("text/plain", "") for output in outputs]
    assert [text for text in texts if "Warning" in text and "ipywidgets" not in text] == []
    assert len(outputs) < 20, "a progress bar should redraw itself in place"
