"""The long-running commands: `bench` and `atlas`."""

from pathlib import Path

import click

from psdlab.cli import options, output
from psdlab.support import markup

_FOLDER = click.Path(file_okay=False, writable=True, path_type=Path)


@click.command(cls=output.Command)
@click.argument("suites", metavar="[SUITE]...", nargs=-1)
@click.option("--budget", type=click.Choice(["tiny", "quick", "paper"]), default="quick")
@click.option(
    "--cell-seconds",
    type=click.FloatRange(0),
    help="For a cell of the polygon table, or one delta or alpha.",
)
@click.option("-o", "--output", "folder", type=_FOLDER, default="psdlab-bench")
@output.json_option
def bench(
    suites: tuple[str, ...], budget: str, cell_seconds: float | None, folder: Path, as_json: bool
) -> None:
    """Run the benchmarks and the paper's experiments, and write JSON and plots."""
    from psdlab import bench
    from psdlab.bench.budget import Budget

    document = bench.run(list(suites) or None, Budget(budget, cell_seconds, output.say), folder)
    output.finish(bench.to_markdown(document), document, output.DONE, as_json)


@click.command(cls=output.Command)
@click.argument("names", metavar="[NAME]...", nargs=-1)
@click.option("-o", "--output", "folder", type=_FOLDER, default="certificates/atlas")
@click.option("--page", type=output.OutputFile(), help="Write the table here, as Markdown.")
@options.time_limit(60, "Seconds for each row.")
@output.json_option
def atlas(
    names: tuple[str, ...], folder: Path, page: Path | None, time_limit: float, as_json: bool
) -> None:
    """Remake the atlas of proved ranks, or the rows named as in polygon:7."""
    from psdlab.bench.atlas import remake

    answers = remake(
        list(names) or None, folder=folder, page=page, time_limit=time_limit, progress=output.say
    )
    statements = {name: answer.statement for name, answer in answers.items()}
    output.finish(markup.text_table(statements.items()), statements, output.DONE, as_json)
