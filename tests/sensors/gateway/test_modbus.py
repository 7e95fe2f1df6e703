import re
from contextlib import closing
from pathlib import Path

import pytest
from pymodbus import FramerType

from sensors.errors import InputError
from sensors.gateway.config import DeviceConfig
from sensors.gateway.modbus import Line
from sensors.gateway.survey import survey
from sensors.gateway.targets import targets_by_line
from tests.sensors.gateway.instruments import cable, device, serving
from tests.sensors.plants import plant
from tests.servers import free_port


def poll(registers, **settings):
    config = DeviceConfig(registers=[{"name": "do", "address": 0} | each for each in registers], **settings)
    with closing(Line(config)) as line:
        return line.poll(config)


def poll_tcp(instrument, registers, **settings):
    with serving([instrument], port := free_port()):
        return poll(registers, host="127.0.0.1", port=port, timeout_s=20, **settings)


# 123456.0 in IEEE 754 is 47 F1 20 00.
@pytest.mark.parametrize(
    ("words", "register", "expected"),
    [
        ([0x47F1, 0x2000], {"type": "float32"}, 123456),
        ([0x2000, 0x47F1], {"type": "float32", "word_order": "little"}, 123456),
        ([0xF147, 0x0020], {"type": "float32", "byte_order": "little"}, 123456),
        ([0x0020, 0xF147], {"type": "float32", "word_order": "little", "byte_order": "little"}, 123456),
        ([0x4006, 0x6666], {"type": "float32"}, 2.1),
        ([0, 0, 0, 0xC004], {"type": "float64", "word_order": "little"}, -2.5),
        ([0xFFFE], {"type": "int16"}, -2),
        ([0xFFFE], {"type": "uint16"}, 65534),
        ([0xFFFF, 0xFFFE], {"type": "int32"}, -2),
        ([0x8000, 1], {"type": "uint32"}, 2**31 + 1),
        ([0xFFFF] * 4, {"type": "int64"}, -1),
        ([0, 1, 0, 0], {"type": "uint64"}, 2**32),
        ([523], {"type": "uint16", "gain": 0.1, "offset": -50}, 2.3),
        ([0b0100], {"bit": 2}, 1),
        ([0b1011], {"bit": 2}, 0),
    ],
)
def test_types_and_orders(words, register, expected):
    assert poll_tcp(device(holding=words), [register]) == [expected]


def test_the_four_tables_are_read_and_nothing_is_written():
    instrument = device(holding=[7], inputs=[8], coils=[False, True], discrete=[True, False])
    registers = [{"table": table, "address": 1} for table in ("coil", "discrete")]
    registers += [{"table": table, "type": "uint16"} for table in ("holding", "input")]
    with serving([instrument], port := free_port(), framer=FramerType.RTU) as functions:
        assert poll(registers, host="127.0.0.1", port=port, rtu_over_tcp=True, timeout_s=20) == [1, 0, 7, 8]
    assert functions == [1, 2, 3, 4]


def test_a_refused_or_senseless_register_spares_the_others():
    registers = [{"type": "uint16", "address": 40001}, {"type": "float32"}, {"type": "uint16", "address": 2}]
    refused, senseless, good = poll_tcp(device(holding=[0x7FC0, 0, 5]), registers)
    assert "40001 in a manual is holding address 0" in str(refused)
    assert "not a number" in str(senseless)
    assert good == 5


def test_a_device_out_of_reach_gives_the_likely_fix(tmp_path):
    registers = [{"type": "uint16"}] * 2
    assert "check host and port" in str(poll(registers, host="127.0.0.1", port=free_port())[1])
    assert "check serial_port" in str(poll(registers, serial_port=str(tmp_path / "absent"))[1])
    with cable() as (ours, _):
        assert "baudrate" in str(poll(registers, serial_port=ours, parity="none", timeout_s=0.05)[1])


def test_the_manual_s_example_over_tcp_and_rtu():
    page = (Path(__file__).parents[3] / "docs" / "modbus.md").read_text(encoding="utf-8")
    example, port, said = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1], free_port(), []
    controller = device(holding=[0x6666, 0x4006, 153], coils=[True])
    meters = [device(2, inputs=[9] * 6), device(3, inputs=[0, 0, 0, 0, 0, 2000])]
    with cable() as (ours, theirs), serving([controller], port), serving(meters, theirs, baudrate=9600):
        example = example.replace('"192.168.1.20"', f'"127.0.0.1"\nport = {port}\ntimeout_s = 20')
        config = plant(example.replace('"/dev/ttyUSB0"', f'"{ours}"\ntimeout_s = 20'))
        assert survey(config.gateway, config.wires, said.append)
    assert [line.strip() for line in said if line.startswith(" ")] == [
        "do (holding 0) = 2.1 -> aer1 do",
        "temperature (holding 2) = 15.3 -> aer1 temperature",
        "analyser_mode (coil 0) = 1 -> aer1 analyser_mode",
        "airflow (input 4) = 2000 -> aer1 airflow",
    ]


DO = '{ name = "do", address = 0, type = "uint16" }'


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (f"registers = [{DO}]", "give host for Modbus TCP, or serial_port"),
        (f'host = "127.0.0.1"\nbaudrate = 9600\nregisters = [{DO}]', "baudrate does not go with host"),
        (f'serial_port = "x"\nunit_id = 0\nregisters = [{DO}]', "broadcast"),
        ('host = "127.0.0.1"\nregisters = [{ name = "do", address = 0 }]', "give its type"),
        (f'host = "127.0.0.1"\nregisters = [{DO}]', "give the register or its device a zone"),
        (f'host = "127.0.0.1"\nzone = "aer9"\nregisters = [{DO}]', "no zone aer9"),
        (f'host = "127.0.0.1"\nzone = "aer1"\nregisters = [{DO.replace("do", "ph")}]', "aer1 takes no ph"),
        (f'host = "127.0.0.1"\nzone = "aer1"\nregisters = [{DO}, {DO}]', "do of aer1 already comes from"),
    ],
)
def test_a_mistake_names_its_device(table, message):
    with pytest.raises(InputError, match=rf"gateway\.devices\[0\].*{message}"):
        config = plant(f"[[gateway.devices]]\n{table}")
        targets_by_line(config.gateway, config.wires)
