"""A real pymodbus server, on loopback or behind a pair of pseudo-terminals."""

import asyncio
import itertools
import os
import select
import threading
import tty
from contextlib import contextmanager

from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


def device(unit_id=1, holding=(0,), inputs=(0,), coils=(False,), discrete=(False,), action=None):
    bits = [[SimData(0, values=list(table), datatype=DataType.BITS)] for table in (coils, discrete)]
    words = [[SimData(0, values=list(table), datatype=DataType.REGISTERS)] for table in (holding, inputs)]
    return SimDevice(unit_id, (*bits, *words), action=action)


class Counter:
    """An action that makes holding register 0 count the polls, from 1."""

    def __init__(self):
        self.polls = 0

    def device(self):
        numbers = itertools.count(1)

        async def count(_function, _start, _address, _count, registers, _written):
            self.polls = registers[0] = next(numbers)

        return device(action=count)


@contextmanager
def serving(devices, port, **options):
    """On a TCP port, or a serial port's path. Yields the function codes that it is sent."""
    functions = []

    def note(sending, pdu):
        if not sending:
            functions.append(pdu.function_code)
        return pdu

    async def start():
        kind, where = (
            (ModbusSerialServer, {"port": port})
            if isinstance(port, str)
            else (ModbusTcpServer, {"address": ("127.0.0.1", port)})
        )
        server = kind(devices, trace_pdu=note, **where, **options)
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield functions
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(30)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def cable():
    """Yields the paths of two serial ports that are wired to each other."""
    (near, near_port), (far, far_port) = os.openpty(), os.openpty()
    tty.setraw(near_port)
    tty.setraw(far_port)
    cut = threading.Event()

    def carry():
        while not cut.is_set():
            for end in select.select([near, far], [], [], 0.05)[0]:
                os.write(far if end == near else near, os.read(end, 1000))

    thread = threading.Thread(target=carry)
    thread.start()
    try:
        yield os.ttyname(near_port), os.ttyname(far_port)
    finally:
        cut.set()
        thread.join()
        for descriptor in (near, near_port, far, far_port):
            os.close(descriptor)
