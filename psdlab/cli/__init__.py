"""The `psdlab` command. Commands import what they need when they run, so that help is instant."""

import click

from psdlab.cli import lab, lifting, measuring, proof_commands, searching


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="psdlab")
def main() -> None:
    """Find and prove positive semidefinite factorizations, X_ij = tr(A_i B_j).

    Exit status: 0 done, 1 refuted or not found, 2 unusable input.
    """


for _command in (
    lab.lab,
    searching.factor,
    searching.sweep,
    proof_commands.certify,
    proof_commands.simplify,
    proof_commands.verify,
    proof_commands.rank,
    proof_commands.exhaust,
    lifting.lift,
    measuring.bench,
    measuring.atlas,
):
    main.add_command(_command)
