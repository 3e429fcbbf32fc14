"""`psdlab lab`: put the notebooks in the user's folder and serve them with JupyterLab."""

import hashlib
import os
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from psdlab.support import files, resources

DEFAULT_FOLDER = "psdlab-notebooks"
TOUR = "tour.ipynb"

_NEWS_PLUGIN = "@jupyterlab/apputils-extension:announcements"


def launch(
    folder: files.PathLike | None = None,
    *,
    browser: bool = True,
    port: int | None = None,
    extra_args: Sequence[str] = (),
) -> int:
    """Serve `folder` on loopback until interrupted. `extra_args` go to JupyterLab."""
    root = Path(DEFAULT_FOLDER if folder is None else folder).resolve()
    copy_notebooks(root)
    from jupyterlab.labapp import LabApp

    from psdlab.workbench import kernel_socket

    arguments = [*_arguments(root), f"--ServerApp.open_browser={browser}"]
    if port is not None:
        arguments.append(f"--ServerApp.port={port}")
    server = LabApp.initialize_server(argv=[*arguments, *extra_args])
    # Jupyter hides a given token in the address that it prints, but nobody else knows this one.
    server.identity_provider.token_generated = True
    # With no folder to search, "python3" is this interpreter, whatever kernels the user has.
    server.kernel_spec_manager.kernel_dirs = []
    server.web_app.settings["page_config_hook"] = _without_news
    kernel_socket.send_promptly(server.web_app.settings)
    server.start()
    return 0


def _arguments(root: Path) -> list[str]:
    # These outrank the user's Jupyter configuration. They never appear in the process list.
    return [
        f"--ServerApp.root_dir={root}",
        "--ServerApp.ip=127.0.0.1",
        "--ServerApp.allow_root=True",
        f"--IdentityProvider.token={os.environ.get('JUPYTER_TOKEN') or secrets.token_hex(24)}",
        f"--LabApp.default_url=/lab/tree/{TOUR}",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]


def _without_news(handler: Any, page_config: dict[str, Any]) -> dict[str, Any]:
    disabled = [*page_config.get("disabledExtensions", []), _NEWS_PLUGIN]
    return page_config | {"disabledExtensions": disabled}


def copy_notebooks(folder: Path) -> None:
    """Copy the shipped notebooks to `folder`, replacing only copies that nobody has changed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        receipts = folder / ".psdlab" / "notebooks"
        for source in sorted(resources.shipped("notebooks").glob("*.ipynb")):
            _copy(source.read_bytes(), folder / source.name, receipts / f"{source.stem}.sha256")
    except OSError as error:
        if not (folder / TOUR).is_file():
            raise ValueError(f"cannot put the notebooks in {folder}: {error.strerror}") from None


def _copy(content: bytes, target: Path, receipt: Path) -> None:
    if target.exists():
        present = target.read_bytes()
        is_untouched = receipt.is_file() and receipt.read_bytes() == _digest(present)
        if present == content or not is_untouched:
            return
    receipt.parent.mkdir(parents=True, exist_ok=True)
    files.write_atomically(target, content)
    files.write_atomically(receipt, _digest(content))


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
