"""`latticesim run`."""

from __future__ import annotations

import argparse
from typing import Any

from latticesim.cli.options import add_campaign


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "run",
        help="simulate every point on real bits",
        description="Simulates every point on real bits, prints a table, and saves the counts "
        "and a plot. Running again goes on from the saved counts.",
    )
    add_campaign(parser, scheduler=True)
    parser.set_defaults(handler=handler)


def handler(args: argparse.Namespace) -> int:
    from latticesim.cli.session import Session

    session = Session(args, "run")

    def work() -> None:
        with session.campaign() as campaign:
            campaign.run()

    return session.conduct(work)
