import pytest
from commands import CHECKOUT, UNDER_WINE

import td2048

AGAIN = """
import pathlib, signal, threading, time

def interrupt_once_it_trains():
    while not any(file.stat().st_size > 100_000 for file in pathlib.Path("results").glob("runs/*/train.part")):
        time.sleep(0.02)
    signal.raise_signal(signal.SIGINT)

threading.Thread(target=interrupt_once_it_trains).start()
try:
    td2048.train(pattern="5x4", episodes="1G")
except KeyboardInterrupt:
    print(list(td2048.load_runs("results").query("episodes == 1e9")["train_games"] > 0))
"""


@pytest.mark.skipif(UNDER_WINE, reason="Wine 8 cannot load the library rpds, which nbformat needs")
def test_the_example_runs_in_a_real_kernel_and_an_interrupt_saves(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(CHECKOUT / "examples" / "sweep.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    first = next(cell for cell in notebook.cells if cell.cell_type == "code")
    first.source += "\nGAMES = 300"
    notebook.cells.append(nbformat.v4.new_code_cell(AGAIN))
    NotebookClient(notebook, timeout=240, resources={"metadata": {"path": str(tmp_path)}}).execute()
    _, sweep, figure, report, player, stopped = (
        str(cell.outputs) for cell in notebook.cells if "outputs" in cell
    )
    assert "6 of 6 runs ended" in sweep
    assert "lam=0.5" in sweep
    assert "image/png" in figure
    assert "report.html" in report
    assert "'left':" in player.replace("\\", "")
    assert "Stopped" in stopped
    assert "[True]" in stopped
    assert len(list(tmp_path.glob("results/runs/*/checkpoint.npz"))) == 1


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ({"alpah": [1]}, "Did you mean alpha"),
        ({"seed": []}, "no values"),
        ({"seed": range(10**12)}, "limit"),
        ([], "a dict"),
    ],
)
def test_a_bad_grid_is_refused(tmp_path, grid, cause):
    with pytest.raises(td2048.InputError, match=cause):
        td2048.sweep(grid, out=tmp_path)
