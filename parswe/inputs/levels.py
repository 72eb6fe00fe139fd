"""A user's field in each layer of a stack: one for all, a list, or a file's levels."""

from pathlib import Path

import numpy as np

from parswe.errors import InputError
from parswe.inputs.domain import Domain
from parswe.inputs.quantities import Quantity
from parswe.inputs.series import Input, evaluate
from parswe.inputs.sources import FieldFile, Sources, listed
from parswe.support.arrays import Floats


def _count_levels(path: Path, variable: str | None) -> int:
    """Those of a variable, or of the file if none is named."""
    from parswe.inputs.variables import open_cf

    with open_cf(path) as file:
        return max(
            map(file.level_count, [file.find(variable)] if variable else file.fields()), default=1
        )


def _split(sources: Sources, domain: Domain) -> Sources:
    if isinstance(sources, FieldFile) and sources.layer is None:
        levels = domain.subdomain.team.on_root(_count_levels, sources.file, sources.variable)
        if levels > 1:
            return tuple(sources.model_copy(update={"layer": k + 1}) for k in range(levels))
    return sources


def has_levels(sources: Sources, domain: Domain) -> bool:
    return isinstance(_split(sources, domain), tuple)


def evaluate_in_layers(
    key: str,
    sources: Sources,
    quantity: Quantity,
    domain: Domain,
    count: int,
    axis: int | None = None,
) -> Floats:
    """(layers, …). All ranks call this."""
    if isinstance(sources := _split(sources, domain), tuple) and len(sources) != count:
        raise InputError(
            f"{key} is given for {len(sources)} layers, and the run has {count}. Give one field "
            "for each, or one for all."
        )
    fields = [
        evaluate(Input(own, each, quantity, axis), domain) for own, each in listed(key, sources)
    ]
    return np.broadcast_to(fields, (count, *fields[0].shape))
