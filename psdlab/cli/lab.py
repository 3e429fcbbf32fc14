"""The `lab` command."""

import sys
from pathlib import Path

import click

from psdlab.cli import output


@click.command(cls=output.Command)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), required=False)
@click.option(
    "--browser/--no-browser", default=True, help="Open a browser, or only print the link."
)
@click.option("--port", type=click.IntRange(0, 65535), help="The port on 127.0.0.1.")
def lab(folder: Path | None, browser: bool, port: int | None) -> None:
    """Open JupyterLab on the tour.

    The notebooks are copied to FOLDER (./psdlab-notebooks); one that you changed is kept.
    """
    from psdlab.workbench.launcher import launch

    sys.exit(launch(folder, browser=browser, port=port))
