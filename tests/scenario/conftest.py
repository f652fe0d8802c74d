import pytest

from latticesim.errors import InputError
from latticesim.scenario.loading import load

NETWORK = """\
scheme = "qcof"
channel = [[1.0, 0.95, 0.1], [0.05, 1.05, -0.9]]
snr_db = 20
backhaul = 3
equations = [[1, 1, 0], [0, 1, -1]]
"""


@pytest.fixture
def network():
    return NETWORK


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="network.toml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def refusal():
    def message(path, /, **overrides):
        with pytest.raises(InputError) as caught:
            load(path, **overrides)
        text = str(caught.value)
        assert text.isprintable() and len(text.replace(str(path.parent), "")) < 330
        return text

    return message
