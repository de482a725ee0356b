"""Named tuples that can gain fields without breaking the programs that unpack them, as `os.stat_result` does."""

import collections
import inspect
from collections.abc import Iterable
from dataclasses import KW_ONLY
from typing import Any, ClassVar, Self, dataclass_transform

_namedtuple: Any = collections.namedtuple  # mypy only follows it with literal fields


@dataclass_transform(frozen_default=True)
class GrowingTuple(tuple[Any, ...]):
    """Declared like a dataclass. The fields before `_: KW_ONLY` are the tuple's items, and never change.

    Later fields are given by keyword and read by name. They count in comparing, copying and pickling. `_asdict` and
    `repr` show those that differ from their defaults, so a program that sets none sees a plain named tuple.
    """

    _fields: ClassVar[tuple[str, ...]]  # the items
    _field_defaults: ClassVar[dict[str, Any]]
    _added_defaults: ClassVar[dict[str, Any]]
    _all_fields: ClassVar[tuple[str, ...]]
    _plain: ClassVar[Any]  # the named tuple of the items

    def __init_subclass__(cls) -> None:
        if hasattr(cls, "_plain"):  # a user's subclass keeps its parent's fields
            return
        annotations = inspect.get_annotations(cls)
        names, first_added = list(annotations), list(annotations.values()).index(KW_ONLY)
        cls._fields = tuple(names[:first_added])
        cls._field_defaults = {name: vars(cls)[name] for name in cls._fields if name in vars(cls)}
        cls._added_defaults = {name: vars(cls)[name] for name in names[first_added + 1 :]}
        cls._all_fields = (*cls._fields, *cls._added_defaults)
        cls._plain = _namedtuple(cls.__name__, cls._fields, defaults=cls._field_defaults.values())
        for name in (*cls._fields, "__match_args__"):
            setattr(cls, name, getattr(cls._plain, name))
        cls.__signature__ = _signature(cls, annotations)  # type: ignore[attr-defined]

    def __new__(cls, *items: Any, **named: Any) -> Self:
        added = {name: named.pop(name) for name in cls._added_defaults if name in named} if named else None
        self: Self = cls._plain.__new__(cls, *items, **named)
        if added:
            vars(self).update(_unusual(added, cls._added_defaults))
        return self

    @classmethod
    def _make(cls, values: Iterable[Any]) -> Self:
        """From the items, which may be followed by the added fields."""
        values, count = tuple(values), len(cls._fields)
        if len(values) == count:
            return tuple.__new__(cls, values)
        if len(values) != len(cls._all_fields):
            raise TypeError(f"Expected {count} arguments, got {len(values)}")
        self = tuple.__new__(cls, values[:count])
        if added := _unusual(dict(zip(cls._added_defaults, values[count:], strict=False)), cls._added_defaults):
            vars(self).update(added)
        return self

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True)) | self._added()

    def _replace(self, **changes: Any) -> Self:
        if unknown := [name for name in changes if name not in self._all_fields]:
            raise ValueError(f"Got unexpected field names: {unknown!r}")
        return type(self)(**self._asdict() | changes)

    __replace__ = _replace

    def _added(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name in self._added_defaults}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, tuple):
            return NotImplemented
        others_added = other._added() if isinstance(other, GrowingTuple) else {}
        return tuple.__eq__(self, other) and self._added() == others_added

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._all_fields:
            raise AttributeError(f"can't set {name}; use _replace")
        super().__setattr__(name, value)

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self._asdict().items())})"


def _unusual(values: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Those that are neither None nor their default."""
    return {
        name: value
        for name, value in values.items()
        if value is not None and not (type(value) is type(defaults[name]) and value == defaults[name])
    }


def _signature(record: type[GrowingTuple], annotations: dict[str, Any]) -> inspect.Signature:
    defaults = record._field_defaults | record._added_defaults
    return inspect.Signature(
        [
            inspect.Parameter(
                name,
                inspect.Parameter.POSITIONAL_OR_KEYWORD if name in record._fields else inspect.Parameter.KEYWORD_ONLY,
                default=defaults.get(name, inspect.Parameter.empty),
                annotation=annotations[name],
            )
            for name in record._all_fields
        ]
    )
