"""The instruments that the gateway polls."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from sensors.section import ConfigPath, Id, Section

Order = Literal["big", "little"]

_SERIAL_KEYS = {"baudrate", "parity", "stop_bits"}
_TCP_KEYS = {"port", "rtu_over_tcp"}


class RegisterConfig(Section):
    """``[[gateway.devices.registers]]``."""

    name: str = Field(min_length=1)  # a signal, or a sensor's source
    zone: Id | None = None  # the device's by default
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    address: int = Field(ge=0, le=65535)  # as sent: the first is 0
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"] | None = None
    bit: int | None = Field(None, ge=0, le=15)  # one bit of a register
    word_order: Order | None = None  # the device's by default
    byte_order: Order | None = None
    gain: float = 1.0
    offset: float = 0.0

    @model_validator(mode="after")
    def _says_how_to_read_it(self) -> Self:
        if self.is_single_bit and (self.type or self.bit is not None):
            raise ValueError(f"a {self.table} is one bit; remove type and bit")
        # Any default would turn the wrong registers into a number without complaint.
        if not self.is_single_bit and (self.type is None) == (self.bit is None):
            raise ValueError('give its type from the manual, such as type = "float32", or a bit, but not both')
        return self

    @property
    def is_single_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def label(self) -> str:
        return f"{self.name} ({self.table} {self.address})"


class DeviceConfig(Section):
    """``[[gateway.devices]]``."""

    host: str | None = Field(None, min_length=1)
    port: int = Field(502, ge=1, le=65535)
    rtu_over_tcp: bool = False
    serial_port: str | None = Field(None, min_length=1)
    baudrate: int = Field(19200, ge=300, le=1_000_000)
    parity: Literal["none", "even", "odd"] = "even"
    stop_bits: Literal[1, 2] = 1
    unit_id: int = Field(1, ge=0, le=255)
    timeout_s: float = Field(2.0, ge=0.05, le=20)
    zone: Id | None = None
    word_order: Order = "big"
    byte_order: Order = "big"
    registers: list[RegisterConfig] = Field(min_length=1)

    @model_validator(mode="after")
    def _has_one_way_in(self) -> Self:
        if (self.host is None) == (self.serial_port is None):
            raise ValueError("give host for Modbus TCP, or serial_port for Modbus RTU, but not both")
        if misplaced := sorted(self.model_fields_set & (_SERIAL_KEYS if self.host else _TCP_KEYS)):
            raise ValueError(f"{', '.join(misplaced)} does not go with {'host' if self.host else 'serial_port'}")
        if self.serial_port and self.unit_id == 0:
            raise ValueError("unit_id 0 is a broadcast, which no instrument answers; give the instrument's address")
        return self

    @property
    def line(self) -> str:
        """Devices on one line are polled in turn."""
        return self.serial_port or f"{self.host}:{self.port}"

    @property
    def label(self) -> str:
        return f"{self.line} unit {self.unit_id}"


class GatewayConfig(Section):
    """``[gateway]``."""

    interval_s: float = Field(10.0, ge=0.05, le=3600)
    spool: ConfigPath = Path("spool")  # a folder
    max_spool_mb: float = Field(1000.0, ge=0.1, le=1_000_000)
    devices: list[DeviceConfig] = Field(default_factory=list)

    @model_validator(mode="after")
    def _lines_have_one_setting(self) -> Self:
        first: dict[str, DeviceConfig] = {}
        for device in self.devices:
            other = first.setdefault(device.line, device)
            for key in ("baudrate", "parity", "stop_bits", "rtu_over_tcp", "timeout_s"):
                if getattr(device, key) != getattr(other, key):
                    raise ValueError(f"the devices on {device.line} must have the same {key}")
        return self
