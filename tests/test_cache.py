import numpy as np
import pytest

from latticesim import cache
from latticesim.jit import kernel


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LATTICESIM_CACHE", str(tmp_path / "cache"))


def computations(count):
    calls = []
    for _ in range(count):
        array = cache.cached_array("key", lambda: calls.append(1) or np.arange(3))
        assert array.tolist() == [0, 1, 2]
    return len(calls)


def test_an_array_is_computed_once():
    assert computations(3) == 1


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:-1] + b"\xff"])
def test_a_damaged_entry_is_computed_again(damage, tmp_path):
    computations(1)
    (entry,) = (tmp_path / "cache" / "designs").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert computations(2) == 1


def test_an_unwritable_cache_only_costs_time(tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert computations(2) == 2


def test_a_kernel_is_compiled_once_for_each_signature(caplog):
    def twice(x):
        return 2 * x

    with caplog.at_level("INFO", "latticesim.compile"):
        assert [kernel(twice)(x) for x in (2, 3, 0.25, 0.75)] == [4, 6, 0.5, 1.5]
    assert len(caplog.records) == 2


def test_a_digest_covers_what_a_module_imports(tmp_path, monkeypatch):
    (tmp_path / "latticesim").mkdir()
    monkeypatch.setattr(cache, "__file__", str(tmp_path / "latticesim" / "cache.py"))
    digests = []
    for callee, bystander in ("11", "12", "22"):
        sources = {"a": "from latticesim import b", "b": "from latticesim.c import f"}
        for name, text in {**sources, "c": callee, "d": bystander}.items():
            (tmp_path / "latticesim" / f"{name}.py").write_text(text)
        digests.append(cache.source_digest.__wrapped__("latticesim.a"))
    assert digests[0] == digests[1] != digests[2]
