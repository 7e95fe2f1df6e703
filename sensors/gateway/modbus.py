"""Reads instruments. Only the four read functions are ever sent, so no instrument can be changed from here."""

import logging
import math
import struct
from collections.abc import Sequence

from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusException

from sensors.gateway.config import DeviceConfig, Order, RegisterConfig

# It would log every failed poll. We report each failure once, with its likely fix.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_STRUCT_CODES = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
}
_REFUSALS = {
    1: "the instrument has no such table; check table",
    2: "the instrument has no such address; check table and address (40001 in a manual is holding address 0)",
    3: "the instrument will not give that many registers there; check type",
    10: "the Modbus gateway has no path to the instrument; check unit_id",
    11: "the instrument did not answer the Modbus gateway; check unit_id and the wiring",
}


class ReadFailure(Exception):
    """The message gives the likely fix."""


class NoAnswer(ReadFailure):
    """The whole device is out of reach, and not just one register."""


def number(words: Sequence[int], kind: str, word_order: Order, byte_order: Order) -> float:
    """``big`` puts the most significant word, or byte of a word, first."""
    ordered = words if word_order == "big" else words[::-1]
    (value,) = struct.unpack(">" + _STRUCT_CODES[kind], b"".join(word.to_bytes(2, byte_order) for word in ordered))
    return float(f"{value:.7g}") if kind == "float32" else value  # 2.1 rather than 2.0999999046


class Line:
    """One TCP connection or serial port, for one thread. It reopens by itself."""

    def __init__(self, device: DeviceConfig) -> None:
        # RTU replies carry no number, so after a retry a slow reply could pass for that of the next register.
        self._client: ModbusSerialClient | ModbusTcpClient
        if device.serial_port:
            self._client = ModbusSerialClient(
                device.serial_port,
                baudrate=device.baudrate,
                parity=device.parity[0].upper(),
                stopbits=device.stop_bits,
                timeout=device.timeout_s,
                retries=0,
            )
        else:
            framer = FramerType.RTU if device.rtu_over_tcp else FramerType.SOCKET
            self._client = ModbusTcpClient(
                str(device.host), port=device.port, framer=framer, timeout=device.timeout_s, retries=0
            )

    def poll(self, device: DeviceConfig) -> list[float | ReadFailure]:
        """Each register's value, or why it has none. A device that does not answer costs one timeout."""
        outcomes: list[float | ReadFailure] = []
        for register in device.registers:
            try:
                outcomes.append(self._read(device, register))
            except NoAnswer as failure:
                self.close()
                return outcomes + [failure] * (len(device.registers) - len(outcomes))
            except ReadFailure as failure:
                outcomes.append(failure)
        return outcomes

    def close(self) -> None:
        self._client.close()

    def _read(self, device: DeviceConfig, register: RegisterConfig) -> float:
        kind = register.type or "uint16"
        words = self._request(device, register, struct.calcsize(_STRUCT_CODES[kind]) // 2)
        if register.is_single_bit:
            value: float = words[0]
        else:
            orders = register.word_order or device.word_order, register.byte_order or device.byte_order
            value = number(words, kind, *orders)
        if register.bit is not None:
            value = int(value) >> register.bit & 1
        value = value * register.gain + register.offset
        if not math.isfinite(value):
            raise ReadFailure("it is not a number; the sensor has failed, or type or word_order is wrong")
        return float(f"{value:.12g}")  # 2.3 rather than 2.3000000000000003

    def _request(self, device: DeviceConfig, register: RegisterConfig, count: int) -> Sequence[int]:
        read = {
            "holding": self._client.read_holding_registers,
            "input": self._client.read_input_registers,
            "coil": self._client.read_coils,
            "discrete": self._client.read_discrete_inputs,
        }[register.table]
        try:
            if not self._client.connect():
                raise NoAnswer(_cannot_open(device))
            reply = read(register.address, count=count, device_id=device.unit_id)
        except (ModbusException, OSError, ValueError, struct.error):
            settings = "baudrate, parity, stop_bits and the wiring" if device.serial_port else "rtu_over_tcp"
            raise NoAnswer(f"no valid answer in {device.timeout_s:g} s; check unit_id, {settings}") from None
        if reply.isError():
            code = reply.exception_code
            raise ReadFailure(_REFUSALS.get(code, f"the instrument answered with Modbus exception {code}"))
        words = [int(bit) for bit in reply.bits[:1]] if register.is_single_bit else reply.registers
        if len(words) != count:
            raise NoAnswer("the answer does not fit the request; is another master on the line?")
        return words


def _cannot_open(device: DeviceConfig) -> str:
    if device.serial_port:
        return "cannot open the port; check serial_port, that this user may use it, and that no other program has it"
    return "cannot connect; check host and port, and that the instrument has a connection free"
