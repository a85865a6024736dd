"""The notebooks and the scripts that redraw the paper, at a small size."""

import runpy
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def test_the_notebooks_are_stored_without_outputs_and_run(tmp_path, monkeypatch):
    """They share one kernel, which is emptied between them, so that they share its compilations."""
    monkeypatch.setenv("JAXGRN_QUICK", "1")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebooks = [nbformat.read(path, as_version=4) for path in NOTEBOOKS]
    joined = nbformat.v4.new_notebook()
    for notebook in notebooks:
        nbformat.validate(notebook)
        assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
        joined.cells += [nbformat.v4.new_code_cell("%reset -f"), *notebook.cells]
    NotebookClient(joined, timeout=900, startup_timeout=300).execute(cwd=str(tmp_path))

    assert len(notebooks) == 3
    for cell in joined.cells:
        if cell.cell_type == "code" and cell.source.splitlines()[-1].startswith(("plots.", "plt.show")):
            assert any("image/png" in output.get("data", {}) for output in cell.outputs), cell.source


@pytest.mark.parametrize(
    ("script", "options", "picture"),
    [
        ("figure6", ["--values=2", "--chains=16", "--iterations=100"], "figure6.png"),
        ("paper_results", ["--cases=small"], "small-0.034-wiring.png"),
    ],
)
def test_a_script_draws_the_papers_result(script, options, picture, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    monkeypatch.setattr(sys, "argv", [script, *options, f"--out={tmp_path}"])
    runpy.run_path(str(ROOT / "benchmarks" / f"{script}.py"), run_name="__main__")
    assert (tmp_path / picture).exists() and "| --- |" in capsys.readouterr().out
