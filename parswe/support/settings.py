"""What every table of a run file shares: forgiving spelling, units, paths and clear errors."""

import ast
import difflib
import inspect
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from parswe.support.durations import parse_duration


class TypedText(str):
    """Text from the command line: as a path, it is relative to the working folder."""


def _locate(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | Path):
        raise ValueError("should be a path in quotes")
    context = None if isinstance(value, TypedText) else info.context
    folder = context["folder"] if context else Path.cwd()
    return Path(folder, Path(value).expanduser()).absolute()


Duration = Annotated[float, BeforeValidator(parse_duration), Field(gt=0)]
Location = Annotated[Path, BeforeValidator(_locate)]


def plain(name: str) -> str:
    """The spelling by which names are compared."""
    return name.strip().lower().replace("-", "_")


def suggest(name: str, known: Iterable[str]) -> str:
    """A hint that gives the nearest of the known names, or else all of them."""
    spelled = {plain(each): each for each in known}
    nearest = difflib.get_close_matches(plain(name), spelled, n=1)
    if nearest:
        return f"did you mean {spelled[nearest[0]]}?"
    return f"choose from {', '.join(spelled.values())}"


def _kinds(annotation: Any) -> list[Any]:
    """An annotation and all that is nested in it."""
    return [annotation] + [kind for part in get_args(annotation) for kind in _kinds(part)]


def _understand(text: str, kinds: list[Any]) -> Any:
    """The choice that some text spells, or the whole number that pydantic would not see in 1e3."""
    if int in kinds and re.fullmatch(r"[\d.]+e\+?\d+", plain(text)):
        with suppress(ValueError):
            return float(text)
    choices = [c for k in kinds if get_origin(k) is Literal for c in get_args(k)]
    return {plain(str(c)): c for c in choices}.get(plain(text), text)


def _mistake(key: Any, value: Any, message: str) -> InitErrorDetails:
    where = key if isinstance(key, tuple) else (key,)
    error = PydanticCustomError("mistake", "{message}", {"message": message})
    return InitErrorDetails(type=error, loc=where, input=value)


class Settings(BaseModel):
    """One table of a run file. Keys and choices may be in any letter case."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        # A rank that is sent settings has not built their class, as pydantic 2.10 needs to dump it.
        self.model_rebuild()
        super().__setstate__(state)

    @model_validator(mode="wrap")
    @classmethod
    def _read_table(cls, table: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(table, Mapping):
            if not isinstance(table, cls):
                raise ValueError("should be a table of keys and values")
            return table
        known: dict[str, Any] = {}
        mistakes = []
        for typed, value in table.items():
            key = plain(typed)
            if key not in cls.model_fields:
                hint = suggest(typed, cls.model_fields)
                mistakes.append(_mistake(typed, value, f"unknown key; {hint}"))
                continue
            kinds = _kinds(cls.model_fields[key].annotation)
            if key in known:
                mistakes.append(_mistake(typed, value, "is given twice"))
            elif isinstance(value, bool) and bool not in kinds:
                mistakes.append(_mistake(typed, value, "cannot be true or false"))
            else:
                known[key] = _understand(value, kinds) if isinstance(value, str) else value
        try:
            settings = validate(known)
        except ValidationError as error:
            mistakes += [_mistake(e["loc"], e["input"], e["msg"]) for e in error.errors()]
        if mistakes:
            raise ValidationError.from_exception_data(cls.__name__, mistakes)
        return settings


def in_order(lower: str, upper: str) -> Any:
    """A validator for a table in which one key must be less than another."""

    def check(self: Settings) -> Settings:
        if (low := getattr(self, lower)) >= (high := getattr(self, upper)):
            raise ValueError(f"{lower} ({low:g}) should be less than {upper} ({high:g})")
        return self

    return model_validator(mode="after")(check)


def describe_keys(settings: type[Settings]) -> dict[str, str]:
    """The docstring under each key. Having pydantic collect them would slow every start."""
    described = {}
    for owner in reversed(settings.mro()[: settings.mro().index(Settings)]):
        [definition] = ast.parse(inspect.getsource(owner)).body
        for pair in pairwise(getattr(definition, "body", ())):
            match pair:
                case ast.AnnAssign(target=ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                    described[key] = inspect.cleandoc(text)
    return described


Chosen = TypeVar("Chosen", bound=Settings)


def choose(
    table: Mapping[str, Any], key: str, classes: Mapping[str, type[Chosen]], context: Any = None
) -> Chosen:
    """Validate a table as the one of ``classes`` that its ``key`` names."""
    name = str(table[key])
    for known, settings in classes.items():
        if plain(known) == plain(name):
            return settings.model_validate({**table, key: known}, context=context)
    raise refusal(table, key, f"is not known; {suggest(name, classes)}")


def refusal(table: Mapping[str, Any], key: str, message: str) -> ValidationError:
    """The error for a mistake in one key of a table."""
    return ValidationError.from_exception_data(key, [_mistake(key, table[key], message)])


def describe_mistakes(error: ValidationError) -> str:
    """Every mistake on a line of its own, under its dotted key."""
    lines = []
    for mistake in error.errors():
        where = ".".join(str(part) for part in mistake["loc"])
        if not isinstance(mistake["input"], Mapping | Settings):
            where += f" = {mistake['input']!r}"
        message = mistake["msg"].removeprefix("Value error, ").removeprefix("Input ")
        lines.append(f"  {where}: {message}" if where else f"  {message}")
    return "\n".join(lines)
