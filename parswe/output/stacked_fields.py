"""The table of fields of a stack, most of which have a row for each layer."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from parswe.output.fields import Field, Snapshot
from parswe.parallel.lockstep import side_by_side
from parswe.scheme.column import Column, StackedFlow
from parswe.support.arrays import Floats

STACK_FIELDS = {
    "surface_height": Field("m", "height of the surface", lambda now: now.surface()),
    "interface_height": Field(
        "m",
        "height of the interface under the layer",
        lambda now: now.surface() - now.flow.state.thickness.cumsum(axis=0),
    ),
}


class StackedSnapshot:
    def __init__(self, flow: StackedFlow, column: Column, layers: Sequence[Snapshot]) -> None:
        self.flow, self.layers, self.metrics = flow, layers, layers[0].metrics
        self.surface = partial(column.surface, flow.state)


def _in_layers(field: Field, now: StackedSnapshot) -> Floats:
    return np.array(side_by_side(now.metrics.subdomain.team, field.compute, now.layers))


def _of_lowest(field: Field, now: StackedSnapshot) -> Floats:
    return field.compute(now.layers[-1])


def stacked_fields(of_layer: Mapping[str, Field], count: int) -> dict[str, Field]:
    """A stack of one layer writes its fields as any one layer does."""
    levels = (count,) if count > 1 else ()

    def layered(field: Field, compute: Any) -> Field:
        shaped = compute if levels else lambda now: compute(now)[0]
        return field._replace(compute=shaped, levels=levels)

    table = {
        name: field._replace(compute=partial(_of_lowest, field))
        if field.is_fixed
        else layered(field, partial(_in_layers, field))
        for name, field in of_layer.items()
    }
    interface = STACK_FIELDS["interface_height"]
    return table | STACK_FIELDS | {"interface_height": layered(interface, interface.compute)}
