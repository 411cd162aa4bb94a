"""Check the API's arguments against their annotations, and turn NumPy's numbers and arrays into Python's own.

Pydantic and the type checkers for run time are slow to import, and would refuse what a notebook naturally gives.
"""

import functools
import inspect
import numbers
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from .errors import ArgumentError

Class = TypeVar("Class", bound=type)

_WORDS: dict[object, str] = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    NoneType: "None",
    os.PathLike: "a path",
    Callable: "a function",
    Mapping: "a dict",
}
_UNIONS = (Union, UnionType)


class _MisfitError(Exception):
    """A value does not have the wanted type."""


def _as_list(value: object, item_type: object) -> Sequence[object]:
    """Take any collection, such as an array or a set, as a list. A lone name or path is left for `as_list`."""
    if isinstance(value, str | os.PathLike):
        _converted(value, item_type)
        return value  # type: ignore[return-value]
    if isinstance(value, bytes) or not isinstance(value, Iterable):
        raise _MisfitError
    items = [_converted(item, item_type) for item in value]
    return tuple(items) if isinstance(value, tuple) else items


def _converted(value: Any, wanted: Any) -> Any:
    """Return a value as the `wanted` type, or raise _MisfitError."""
    if getattr(value, "ndim", None) == 0:  # one of NumPy's scalars
        value = value.item()
    kind = get_origin(wanted) or wanted
    inner = get_args(wanted)
    if type(value) is wanted or wanted is Any:
        return value
    if kind in _UNIONS:
        for choice in sorted(inner, key=lambda choice: choice is not type(value)):
            try:
                return _converted(value, choice)
            except _MisfitError:
                continue
    elif kind is Literal:
        if isinstance(value, str) and value in inner:
            return value
    elif kind is bool:
        if value is None or (isinstance(value, int) and value in (0, 1)):
            return bool(value)
    elif kind is int:
        if isinstance(value, int):
            return value
        if isinstance(value, float) and value.is_integer():  # as in a row of a table of mixed numbers
            return int(value)
    elif kind is float:
        if isinstance(value, numbers.Real):
            return value
    elif kind is os.PathLike and isinstance(value, bytes):
        return os.fsdecode(value)
    elif kind is Sequence:
        return _as_list(value, inner[0])
    elif kind is Mapping and isinstance(value, Mapping):
        return {_converted(key, inner[0]): _converted(item, inner[1]) for key, item in value.items()}
    elif isinstance(value, kind):
        return value
    raise _MisfitError


def _in_words(wanted: Any) -> str:
    kind = get_origin(wanted) or wanted
    if kind in _UNIONS or kind is Literal:
        spell = repr if kind is Literal else _in_words
        *others, last = dict.fromkeys(spell(choice) for choice in get_args(wanted) if choice is not NoneType)
        return f"{', '.join(others)} or {last}" if others else last
    if kind is Sequence:
        return f"a list (each {_in_words(get_args(wanted)[0])})"
    return _WORDS.get(kind) or f"{'an' if kind.__name__[0] in 'AEIOU' else 'a'} {kind.__name__}"


def _checked(name: str, value: object, annotations: Mapping[str, Any]) -> Any:
    """Return the value for the parameter `name`. The other `annotations` may show where it was meant to go."""
    try:
        return _converted(value, annotations[name])
    except _MisfitError:
        pass
    given = reprlib.repr(value)
    remedy = "correct it"
    if is_dataclass(value):
        given = _in_words(type(value))
        if meant := [other for other, wanted in annotations.items() if type(value) in get_args(wanted)]:
            remedy = f"give that as `{meant[0]}=`"
    raise ArgumentError(f"{name} must be {_in_words(annotations[name])}, not {' '.join(given.split())}; {remedy}")


def check_fields(options: Any) -> None:
    """Check and convert the fields of a frozen dataclass, from its `__post_init__`."""
    annotations = {field.name: field.type for field in fields(options)}
    for name in annotations:
        object.__setattr__(options, name, _checked(name, getattr(options, name), annotations))


def _with_checks(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def check_and_call(*positional: Any, **named: Any) -> Any:
        signature = inspect.signature(method)
        try:
            call = signature.bind(*positional, **named)
        except TypeError:
            return method(*positional, **named)  # for Python's own message, which names the method
        annotations = {name: wanted for name, wanted in method.__annotations__.items() if name != "return"}
        for name, value in list(call.arguments.items())[1:]:  # the first is `self`
            if signature.parameters[name].kind is inspect.Parameter.VAR_POSITIONAL:
                call.arguments[name] = tuple(_checked(name, item, annotations) for item in value)
            else:
                call.arguments[name] = _checked(name, value, annotations)
        return method(*call.args, **call.kwargs)

    return check_and_call


def with_checked_arguments(public_class: Class) -> Class:
    """Have the constructor and every public method of a class check their arguments."""
    for name, method in list(vars(public_class).items()):
        if inspect.isfunction(method) and (name == "__init__" or not name.startswith("_")):
            setattr(public_class, name, _with_checks(method))
    return public_class
