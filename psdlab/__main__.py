from psdlab.cli import main

main(prog_name="psdlab")
