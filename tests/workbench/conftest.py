import copy

import pytest

from psdlab.matrices import polygon
from psdlab.workbench import WorkbenchState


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
