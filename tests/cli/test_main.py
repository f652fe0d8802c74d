"""A newcomer's first commands, and mistakes."""

import subprocess
import sys
from pathlib import Path

import pytest

import latticesim

IMPORTS = """
import sys, latticesim, latticesim.cli
try:
    latticesim.cli.main(["--help"])
finally:
    print({"numba", "galois", "matplotlib", "scipy", "numpy"} & sys.modules.keys())
"""


def test_help_loads_nothing_heavy():
    done = subprocess.run([sys.executable, "-c", IMPORTS], capture_output=True, text=True)
    assert "threshold" in done.stdout
    assert done.stdout.endswith("set()\n")


def test_the_public_names():
    assert all(getattr(latticesim, name) for name in latticesim.__all__)
    assert not hasattr(latticesim, "simulate")


def test_init_writes_a_scenario_and_never_replaces_one(cli):
    assert cli("init").status == 0
    assert latticesim.load("scenario.toml").points
    before = Path("net.toml").read_text()
    assert cli("init", "net.toml").is_refusal("net.toml", "exists")
    assert Path("net.toml").read_text() == before
    assert cli("init", "nowhere/a.toml").is_refusal("nowhere")


@pytest.mark.parametrize(
    ("args", "word"),
    [
        (("run", "missing.toml"), "missing.toml"),
        (("run", "net.toml", "--set", "snr=3"), "snr_db"),
        (("rates", "net.toml", "--set", "p=12"), "prime"),
        (("threshold", "net.toml", "--set", "seed"), "seed"),
        (("run", "net.toml", "--workers", "0"), "--workers"),
        (("run", "net.toml", "--workers", "nan"), "--workers"),
        (("replay", "net.toml", "1.5"), "FRAME"),
        (("plot", "."), "no results"),
        (("plot", "net.toml"), "JSON"),
        (("simulate",), "simulate"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing_behind(cli, args, word):
    answer = cli(*args)
    assert answer.is_refusal(word)
    assert not answer.out
    assert not Path("results").exists()
