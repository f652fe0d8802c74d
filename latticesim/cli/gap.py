"""`latticesim gap`."""

from __future__ import annotations

import argparse
from typing import Any

from latticesim.cli.options import add_campaign
from latticesim.errors import InputError


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "gap",
        help="where the distance to the theorem goes",
        description="Finds each point's threshold, and splits its distance from the theorem, by "
        "stage, into what any lattice of this length loses and what these lose on top.",
    )
    add_campaign(parser, scheduler=True)
    parser.set_defaults(handler=handler)


def handler(args: argparse.Namespace) -> int:
    from latticesim.cli.session import Session
    from latticesim.cli.threshold import search
    from latticesim.report.stage_tables import format_gaps

    session = Session(args, "threshold")
    if any(point.has_draws for point in session.scenario.points):
        raise InputError("gap needs one channel matrix, as the stages differ from draw to draw")
    return session.conduct(lambda: search(session), format_gaps)
