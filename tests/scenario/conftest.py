import pytest

from esc_harness.errors import InputError
from esc_harness.scenario.loading import load_runs


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file in a scratch folder, which is also the working folder."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="a.yaml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path.relative_to(tmp_path)

    return write


@pytest.fixture
def load(write):
    return lambda content, name="a.yaml": load_runs([write(content, name)])[0].scenario


@pytest.fixture
def problems(write):
    def problems(content, name="a.yaml"):
        with pytest.raises(InputError) as raised:
            load_runs([write(content, name)])
        return list(raised.value.problems)

    return problems
