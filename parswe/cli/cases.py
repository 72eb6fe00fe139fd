"""parswe cases."""

import json
from typing import Annotated

import typer

from parswe.errors import InputError

EXAMPLES = """\b
Examples:
  parswe cases
  parswe cases galewsky > jet.toml
"""


def cases(
    name: Annotated[
        str | None, typer.Argument(metavar="[CASE]", help="Show this case's parameters.")
    ] = None,
) -> None:
    """List the built-in cases, or print one with its parameters as a run file."""
    print(_listing() if name is None else _run_file(name))


def _summary(case: type) -> str:
    return (case.__doc__ or "").strip().partition("\n")[0]


def _listing() -> str:
    from parswe.cases.catalog import CASES

    width = max(map(len, CASES))
    lines = [
        f"{name:<{width}}  {case.surface:<6}  {_summary(case)}" for name, case in CASES.items()
    ]
    hint = "Run one with `parswe run CASE`; `parswe cases CASE` shows its parameters."
    return "\n".join([*lines, "", hint])


def _run_file(name: str) -> str:
    import tomli_w

    from parswe.cases.catalog import CASES, case_class
    from parswe.support.settings import describe_keys, suggest

    case = case_class({"name": name})
    if case is None:
        raise InputError(f"There is no case {name!r}; {suggest(name, CASES)}")
    lines = [f"# {_summary(case)}", "", "[case]"]
    descriptions = describe_keys(case)
    for key, value in case().model_dump(mode="json").items():
        lines += [f"# {line}" for line in descriptions.get(key, "").splitlines()]
        lines.append(f"# {key} =" if value is None else f"{key} = {json.dumps(value)}")
    return "\n".join([*lines, "", tomli_w.dumps(case.defaults)]).rstrip()
