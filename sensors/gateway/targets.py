"""Which zones each register feeds."""

from collections.abc import Iterable
from typing import NamedTuple

from sensors.errors import InputError
from sensors.gateway.config import DeviceConfig, GatewayConfig, RegisterConfig
from sensors.payloads.routes import Router
from sensors.wiring import Wire


class Target(NamedTuple):
    device: DeviceConfig
    wires: list[tuple[Wire, ...]]  # for each of its registers


def targets_by_line(config: GatewayConfig, wires: Iterable[Wire]) -> dict[str, list[Target]]:
    """Raises InputError for a register that feeds nothing, or a signal that two registers feed."""
    router = Router(wires)
    lines: dict[str, list[Target]] = {}
    fed_by: dict[str, str] = {}
    for device_index, device in enumerate(config.devices):
        target = Target(device, [])
        for index, register in enumerate(device.registers):
            key = f"gateway.devices[{device_index}].registers[{index}]"
            target.wires.append(_wires(router, register.zone or device.zone, register, key))
            for wire in target.wires[-1]:
                signal = f"{wire.signal.label} of {wire.zone}"
                if fed_by.setdefault(signal, key) != key:
                    raise InputError(f"{key}: {signal} already comes from {fed_by[signal]}; check its name and zone")
        lines.setdefault(device.line, []).append(target)
    return lines


def _wires(router: Router, zone: str | None, register: RegisterConfig, key: str) -> tuple[Wire, ...]:
    if zone is None and len(router.wires_by_zone) == 1:
        (zone,) = router.wires_by_zone
    if zone is None:
        if register.name not in router.plant:
            raise InputError(f"{key}: no sensor has the source {register.name}; give the register or its device a zone")
        return router.plant[register.name]
    if zone not in router.wires_by_zone:
        raise InputError(f"{key}: there is no zone {zone}; check zone")
    routes = router.native(zone)
    if register.name not in routes:
        raise InputError(f"{key}.name: {zone} takes no {register.name}; use one of {', '.join(routes)}")
    return routes[register.name]
