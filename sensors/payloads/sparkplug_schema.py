"""The part of Sparkplug B's protobuf schema that we read, built at run time so that nothing is generated."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from sensors.errors import InputError
from sensors.payloads.limits import MAX_LIST_LENGTH

_Field = descriptor_pb2.FieldDescriptorProto

# Name, number and type. Text is read as bytes, so that one name that is not UTF-8 does not spoil a message.
_MESSAGES = {
    "Payload": [("timestamp", 1, "uint64"), ("metrics", 2, "[Metric]"), ("seq", 3, "uint64")],
    "Metric": [
        ("name", 1, "bytes"),
        ("alias", 2, "uint64"),
        ("timestamp", 3, "uint64"),
        ("datatype", 4, "uint32"),
        ("is_historical", 5, "bool"),
        ("is_null", 7, "bool"),
        ("properties", 9, "PropertySet"),
        ("int_value", 10, "uint32"),
        ("long_value", 11, "uint64"),
        ("float_value", 12, "float"),
        ("double_value", 13, "double"),
        ("boolean_value", 14, "bool"),
        ("string_value", 15, "bytes"),
        ("template_value", 18, "Template"),
    ],
    "PropertySet": [("keys", 1, "[bytes]"), ("values", 2, "[PropertyValue]")],
    "PropertyValue": [("is_null", 2, "bool"), ("int_value", 3, "uint32"), ("long_value", 4, "uint64")],
    "Template": [("metrics", 2, "[Metric]"), ("is_definition", 5, "bool")],
}

_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by datatype
_GOOD_QUALITY = 192


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for message_name, fields in _MESSAGES.items():
        message = file.message_type.add(name=message_name)
        for name, number, kind in fields:
            label = _Field.LABEL_REPEATED if kind.startswith("[") else _Field.LABEL_OPTIONAL
            field = message.field.add(name=name, number=number, label=label)
            if (kind := kind.strip("[]")) in _MESSAGES:
                field.type, field.type_name = _Field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(_Field, f"TYPE_{kind.upper()}")
            if name.endswith("_value"):
                field.oneof_index = 0
        if any(field.HasField("oneof_index") for field in message.field):
            message.oneof_decl.add(name="value")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


def parse(payload: bytes) -> Any:
    try:
        message = _Payload.FromString(payload)
    except DecodeError:
        raise InputError("not a Sparkplug B payload") from None
    if next(islice(_all_metrics(message), MAX_LIST_LENGTH, None), None) is not None:
        raise InputError(f"more than {MAX_LIST_LENGTH:,} metrics in one message; send smaller batches")
    return message


def _all_metrics(parent: Any) -> Iterator[Any]:
    for metric in parent.metrics:
        yield metric
        if metric.HasField("template_value"):
            yield from _all_metrics(metric.template_value)


def optional(message: Any, field: str) -> int | None:
    """Zero is a valid alias and sequence number, so it cannot stand for "absent"."""
    return getattr(message, field) if message.HasField(field) else None


def value_of(metric: Any, datatype: int) -> object:
    """None for a null, or for a kind of value that no sensor has. Raises ValueError where the sign is in doubt."""
    field = metric.WhichOneof("value")
    if metric.is_null or field in (None, "template_value"):
        return None
    value = getattr(metric, field)
    if field == "float_value":
        return float(f"{value:.7g}")  # 2.1 rather than 2.0999999046
    if field == "string_value":
        return value.decode(errors="replace")
    if field not in ("int_value", "long_value"):
        return value
    if bits := _SIGNED_BITS.get(datatype):
        # Some encoders extend the sign to 32 bits, and some stop at the type's own width.
        value &= (1 << bits) - 1
        return value - (1 << bits) if value >> (bits - 1) else value
    if not datatype and value > 127:
        raise ValueError("no birth has said whether this integer is signed")
    return value


def is_good(metric: Any) -> bool:
    for key, quality in zip(metric.properties.keys, metric.properties.values, strict=False):
        if key.lower() == b"quality" and not quality.is_null:
            return _GOOD_QUALITY in (quality.int_value, quality.long_value)
    return True


def rebirth_request(time_s: float) -> bytes:
    message = _Payload(timestamp=int(time_s * 1000))
    message.metrics.add(name=b"Node Control/Rebirth", timestamp=message.timestamp, datatype=11, boolean_value=True)
    return message.SerializeToString()
