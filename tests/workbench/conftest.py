import copy

import pytest

from psdlab.matrices import polygon
from psdlab.workbench import Workbench, WorkbenchState
from psdlab.workbench.views.uploader import Uploader


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    """Autosaves stay out of the checkout and of the user's own folders."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("platformdirs.user_data_path", lambda name: tmp_path / "data" / name)


@pytest.fixture(scope="session")
def solved_pentagon():
    state = WorkbenchState(polygon(5), 4, ranks=(1, 2), time_limit=300)
    state.run()
    return state.to_document()


@pytest.fixture
def state(solved_pentagon):
    """The pentagon at k = 4, solved and with no pins."""
    return WorkbenchState.from_document(copy.deepcopy(solved_pentagon))


@pytest.fixture
def bench(state):
    bench = Workbench(state)
    bench.wait()
    yield bench
    bench.wait()
    bench.close()


class User:
    """Does to the widgets what the page does."""

    def ask(self, bench, action, entries=(), **fields):
        """Send a request to the board, and return the refusal, if any."""
        replies = []
        bench._board.send = replies.append
        bench._board.answer({"action": action, "entries": [list(k) for k in entries], **fields})
        bench.wait()
        return replies[-1]["refusal"]

    def visible(self, widget):
        if widget.layout.display == "none":
            return []
        return self._with_descendants(widget, self.visible)

    def descendants(self, widget):
        return self._with_descendants(widget, self.descendants)

    def _with_descendants(self, widget, walk):
        return [widget, *(d for child in getattr(widget, "children", ()) for d in walk(child))]

    def find(self, parent, label):
        [match] = [w for w in self.descendants(parent) if getattr(w, "description", "") == label]
        return match

    def upload(self, parent, name, content):
        [control] = [w for w in self.descendants(parent) if isinstance(w, Uploader)]
        control.receive({"upload": 1, "name": name, "size": len(content), "start": 0}, content)

    def paste(self, bench, text, reading="Use as matrix"):
        bench._matrix_drawer.text.value = text
        self.find(bench._matrix_drawer, reading).click()

    def download(self, bench, parent, label):
        """The name and the text of the file that a button gives."""
        sent = []
        bench._board.send = sent.append
        self.find(parent, label).click()
        return sent[-1]["file"]["name"], sent[-1]["file"]["text"]


@pytest.fixture
def user():
    return User()
