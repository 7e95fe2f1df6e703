"""``alphawatch gateway``."""

import logging
import signal
from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(gateway)


def gateway(
    config: Annotated[Path, typer.Option(help="The plant's configuration.", metavar="FILE")],
    once: Annotated[bool, typer.Option("--once", help="Print each register's value, and publish nothing.")] = False,
) -> None:
    """Read Modbus instruments and publish their readings."""
    from pipeline.config import load_config
    from sensors.errors import InputError
    from sensors.gateway.gateway import Gateway
    from sensors.gateway.survey import survey

    settings = load_config(config)
    if settings.gateway is None or not settings.gateway.devices:
        raise InputError(f"{config}: gateway.devices: missing; add a [[gateway.devices]] table for each instrument")
    if once:
        raise typer.Exit(0 if survey(settings.gateway, settings.wires, typer.echo) else 1)
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    poller = Gateway(settings.plant.id, settings.gateway, settings.mqtt, settings.wires)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: poller.stop())
    poller.run()
