"""Run the notebooks, or those named, and store their outputs. `make notebooks` calls this."""

import sys
import tempfile
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

_WIDGET = "application/vnd.jupyter.widget-view+json"


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    # With no folder to search, "python3" is this interpreter.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook, km=manager, timeout=900, record_timing=False, store_widget_state=False
    )
    with tempfile.TemporaryDirectory() as folder:
        client.execute(cwd=folder, cleanup_kc=True)
    for cell in notebook.cells:
        if "outputs" in cell:
            # Progress bars and warnings hold times and local paths.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(_WIDGET, None)  # it needs a kernel; its picture stays
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    shipped = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
    for notebook in list(map(Path, sys.argv[1:])) or shipped:
        print(notebook.name, flush=True)
        refresh(notebook)
