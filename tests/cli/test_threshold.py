"""`threshold`, `gap` and `replay`."""

import pytest
from scipy.stats import binom

from tests.cli.support import FADING, sets

QUICK = ("target_fer=0.1", "max_frames=300")
CELLS = ("coding_bound", "shaping_bound", "coding_excess", "shaping_excess", "other")


def test_is_confirmed_on_fresh_frames_and_resumes(ask, simulated):
    [point] = ask("threshold", *QUICK).points
    assert (point["confirmed"], point["frames"]) == (True, 300)
    assert point["fer"] <= 0.1
    assert 0 < point["search_frames"] <= len(simulated) == len(set(simulated))
    assert min(simulated) >= 5 * 10**8
    simulated.clear()
    assert ask("threshold", *QUICK).points == [point]
    assert not simulated
    assert ask("threshold", *QUICK, out="new", flags=("--workers", 3)).points == [point]

    margins = [point["margin_db"], point["margin_db"] - 0.6]
    there, bolder = ask("run", f"sweep.margin_db={margins}", "max_frames=300").points
    assert there["sum_rate"] == point["sum_rate"]
    assert there["frame_errors"] < binom.isf(1e-4, 300, 0.1)
    assert bolder["fer"] > 0.1


def test_a_sweep_over_the_rate_is_searched_once(ask):
    first, second = ask("threshold", *QUICK, "sweep.rate_fraction=[0.5, 0.6]").points
    assert first["counts_file"] == second["counts_file"]
    assert second["parameters"]["rate_fraction"] == 0.6


def test_with_draws(ask):
    [point] = ask("threshold", *FADING, "target_fer=0.1", "max_frames=120").points
    assert (point["confirmed"], point["frames"]) == (True, 120)
    assert 0 < point["share"] < 1


def test_a_network_that_carries_nothing(ask):
    [point] = ask("threshold", "backhaul=0", "target_fer=0.1", "max_frames=20").points
    assert (point["sum_rate"], point["share"], point["confirmed"]) == (0, None, True)


def test_too_few_frames_for_the_target(cli, ask):
    assert cli("threshold", "net.toml", *sets("target_fer=1e-4")).is_refusal("max_frames", "10000")
    assert "rough" in ask("threshold", "target_fer=0.1", "max_frames=20").err


def test_the_gap_adds_up(cli, ask):
    [point] = ask("gap", *QUICK).points
    lost = sum(row[cell] for row in point["gap"] for cell in CELLS)
    assert lost == pytest.approx(point["theorem"]["sum_rate"] - point["sum_rate"])
    table = cli("gap", "net.toml", "--out", "out", *sets(*QUICK)).out
    assert all(row["name"] in table for row in point["gap"])
    assert f"{lost:.3f}" in table
    assert cli("gap", "net.toml", *sets(*FADING)).is_refusal("draw")


@pytest.mark.parametrize("settings", [(), (*FADING, "margin_db=0")])
def test_replay_repeats_each_failure(cli, ask, settings):
    [point] = ask("run", *settings, "max_frames=60").points
    assert point["failed_frames"]
    replays = [
        cli("replay", "net.toml", frame, "--json", *sets(*settings)).points[0]
        for frame in point["failed_frames"]
    ]
    stages = [replay["failed_stage"] for replay in replays]
    assert {stage: stages.count(stage) for stage in point["first_failure"]} == point[
        "first_failure"
    ]
    assert sum(replay["bit_errors"] for replay in replays) == point["bit_errors"]
    table = cli("replay", "net.toml", point["failed_frames"][0], *sets(*settings)).out
    assert "FAILED" in table
    assert all(stage["name"] in table for stage in replays[0]["stages"])


def test_replay_needs_one_point_and_a_frame_that_exists(cli):
    sweep = sets("sweep.margin_db=[-3, 6]")
    assert cli("replay", "net.toml", 0, *sweep).is_refusal("--point")
    assert cli("replay", "net.toml", 0, *sweep, "--point", 3).is_refusal("--point")
    assert cli("replay", "net.toml", 6 * 10**9, *sets(*FADING)).is_refusal("draw 7")
    bold, safe = (cli("replay", "net.toml", 0, "--json", *sweep, "--point", n) for n in (1, 2))
    assert bold.points[0]["failed_stage"]
    assert safe.points[0]["failed_stage"] is None
