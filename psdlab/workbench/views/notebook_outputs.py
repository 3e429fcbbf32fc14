"""The outputs of a workbench's cell: the live view, and the still picture that a notebook keeps."""

from collections.abc import Callable

from IPython import display

from psdlab.workbench.views.board import Board
from psdlab.workbench.views.scene import Json

# With no kernel, JupyterLab shows an error in place of the live view, just above this output.
# The style sheet that hides it comes from a script, since a sanitized export would print it.
_STYLE = (
    '<style class="psd-stand-in">.jp-OutputArea-child:has(.psd-stand-in), '
    ".jp-OutputArea-child:has(+ * .psd-stand-in):not(:has(.psd-workbench)) { display: none }"
    "</style>"
)
_HIDE_DEAD_VIEW = {
    "application/javascript": f"if (typeof element === 'object') element.innerHTML = '{_STYLE}';",
    "text/plain": "",
}


class NotebookOutputs:
    """`photograph` gives the data and the metadata of the outputs "picture" and "text"."""

    def __init__(self, board: Board, photograph: Callable[[], dict[str, Json]]) -> None:
        self._board, self._photograph = board, photograph
        self._still: dict[str, Json] = {}  # as the notebook has it

    @property
    def is_displayed(self) -> bool:
        return bool(self._still)

    def display(self, live: Json) -> None:
        # A reader with no kernel gets the still picture alone, and no stale text in this place.
        plain = {"text/plain": "psdlab workbench", "text/html": "<span></span>"}
        display.display(live | plain, raw=True)
        display.display(_HIDE_DEAD_VIEW, raw=True)
        self._still = self._photograph()
        self._publish(display.display)

    def update(self) -> None:
        if self.is_displayed and (still := self._photograph()) != self._still:
            self._still = still
            self.send_again()

    def send_again(self) -> None:
        if self.is_displayed:
            self._publish(display.update_display)
            self._board.send({"still": self._still})

    def _publish(self, publish: Callable[..., object]) -> None:
        for name, output in self._still.items():
            address = f"{self._board.token}-{name}"
            publish(output["data"], metadata=output["metadata"], raw=True, display_id=address)
