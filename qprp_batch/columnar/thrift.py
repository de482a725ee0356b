"""Thrift's compact protocol, as far as Parquet's headers and footer need it."""

from typing import TypeAlias


class Long(int):
    """An i64. A plain int is an i32."""


Value: TypeAlias = "int | str | bytes | list[Value] | Struct"
Struct: TypeAlias = dict[int, Value]  # by field number

_KINDS: dict[type, int] = {int: 5, Long: 6, str: 8, bytes: 8, list: 9, dict: 12}
_LONGEST_SHORT_LIST = 14


def varint(number: int) -> bytes:
    """Seven bits to a byte, the lowest first."""
    return bytes([number]) if number < 128 else bytes([128 | number & 127]) + varint(number >> 7)


def encode(value: Value) -> bytes:
    """Numbers are at least 0, and a struct's fields are at most 15 apart."""
    if isinstance(value, int):
        return varint(2 * value)
    if isinstance(value, str):
        return encode(value.encode())
    if isinstance(value, bytes):
        return varint(len(value)) + value
    if isinstance(value, list):
        kind, is_short = _KINDS[type(value[0]) if value else dict], len(value) <= _LONGEST_SHORT_LIST
        header = bytes([len(value) << 4 | kind]) if is_short else bytes([0xF0 | kind]) + varint(len(value))
        return header + b"".join(map(encode, value))
    fields, last = [], 0
    for number, field in sorted(value.items()):
        fields += [bytes([(number - last) << 4 | _KINDS[type(field)]]), encode(field)]
        last = number
    return b"".join([*fields, b"\0"])
