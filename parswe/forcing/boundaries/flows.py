"""The flow through open boundaries, and what it adds to the tendencies.

An open stretch stays part of its coast, and no row of K changes: χ carries the water to its cells,
and they lose it at the rate Q. With ℓ half the length of a cell's open edges, and e marking what
is given:

    discharge    Q = −value ℓ/Σℓ
    radiation    Q = ℓ [c (η − η_e) − transport]
    elevation    Q is what makes ∂η/∂t = ∂η_e/∂t + (η_e − η)/τ

    A ∂h/∂t −= Q        A ∂ζ/∂t −= q* Q        dΓ/dt += q* Q        Φ += P

q* is the cell's q on outflow, and (f + ζ_e)/h on inflow; tracers go alike. On elevation cells
P = ½ (u_e² − u²), with u the speed of any inflow, so that water enters with the energy that it had
outside. Without P, or with q* = q, the inflow feeds a mode that grows at the rate u/spacing.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from parswe.errors import InputError
from parswe.forcing.boundaries.datum import check_datum, default_datum
from parswe.forcing.boundaries.opening import Opening
from parswe.forcing.boundaries.settings import Boundary
from parswe.forcing.boundaries.signals import Signal, Span, Table
from parswe.forcing.boundaries.stretches import find_stretches
from parswe.forcing.context import Context
from parswe.forcing.term import Now
from parswe.inputs.constituents import CONSTITUENTS
from parswe.inputs.fingerprints import fingerprint
from parswe.inputs.series import Input, Series
from parswe.scheme.hamiltonian import Hamiltonian
from parswe.scheme.state import Flow, State
from parswe.support.arrays import Flags, Floats

# τ, in the times A/(ℓ c) that a wave takes to empty a cell: about ten explicit steps.
_SETTLING = 20.0


class OpenBoundaries:
    """All of a model's. All ranks call each method together."""

    def __init__(
        self,
        boundaries: Mapping[str, Boundary],
        context: Context,
        tracers: Sequence[str],
        is_continued: bool,
    ) -> None:
        self._context, self._tracers, domain = context, list(tracers), context.domain
        self._area, self._subdomain = context.metrics.area, domain.subdomain
        self._is_continued = is_continued
        # A checkpoint's budgets must not depend on the order of the run file's tables.
        tables = dict(sorted(boundaries.items()))
        found = find_stretches(self._subdomain, tables)
        self.openings = [Opening(name, tables[name], found[name], domain) for name in tables]
        self.budget_count = (2 + len(tracers)) * len(tables)
        """The energy that each has let in; then the volume; then each tracer."""
        prints = [fingerprint(each.stretch.cells + 1.0) for each in self.openings]
        domain.fingerprints["boundaries' cells"] = lambda duration: prints
        for each in self.openings:
            domain.say(each.describe())
        default = default_datum(self.openings, context, is_continued)
        self._datums = {n: default if b.datum is None else b.datum for n, b in tables.items()}
        self._held_length = self._lengths("elevation")
        self.is_held = self._held_length > 0
        """Whether each cell's surface is given."""
        self._length = self._lengths("elevation", "discharge", "radiation")
        context.open_cells, self._has_warned = np.flatnonzero(self._length), False

    def _lengths(self, *kinds: str) -> Floats:
        total = np.zeros_like(self._area)
        for each in self.openings:
            total[each.cells] += each.length * (each.kind in kinds)
        self._subdomain.cells.exchange(total)
        return total

    def needs(self) -> list[Input]:
        return [wanted for each in self.openings for wanted in each.needs()]

    def prepare(self, fields: Sequence[Series], lost_gravity: float, has_tide: bool) -> None:
        context = self._context
        gravity, self._speed = context.domain.planet.gravity, np.zeros_like(self._area)
        for each in self.openings:
            each.prepare({series.key: series for series in fields}, context.duration)
            if each.kind != "discharge":
                check_datum(each, self._datums[each.name], context, self._is_continued)
                depth = self._datums[each.name] - context.topography[each.cells]
                depth = np.where(depth > 0, depth, context.initial_thickness[each.cells])
                self._speed[each.cells] = np.sqrt((1 - lost_gravity) * gravity * depth)
            if has_tide and (waves := each.signals["value"].waves) and waves.has_own_date:
                raise InputError(
                    f"boundaries.{each.name}.constituents has the arguments of its file's date, "
                    "and forcing.tide has none, so they would be out of step. Set time.start."
                )
        # The harmonic mean keeps 1/τ below the waves' frequency beside a shoal too.
        slowest = np.sqrt(gravity * context.metrics.wave_depth(context.initial_thickness))
        self._settling = self._held_length * slowest / (_SETTLING * self._area)
        # Where kinds meet, the elevation wins.
        self._speed[self.is_held] = 0
        self._subdomain.cells.exchange(self._speed)
        self.radiation = self._lengths("radiation") * self._speed / self._area
        """The rate at which each cell's surface falls by radiating, in 1/s."""
        self.decay = self.radiation + self._settling
        """That at which it returns to the given one, on cells of either kind."""

    def start(self, state: State) -> None:
        """Give held cells their surface, and keep the concentrations that enter by default."""
        concentrations, given = state.tracers / state.thickness, np.zeros_like(self._area)
        self._first = [concentrations[:, each.cells] for each in self.openings]
        for each in (each for each in self.openings if each.kind == "elevation"):
            surface = self._datums[each.name] + each.signals["value"].at(0.0)
            given[each.cells] += surface * each.length / self._held_length[each.cells]
        self._subdomain.cells.exchange(given)
        state.thickness[self.is_held] = (given - self._context.topography)[self.is_held]
        state.tracers[:, self.is_held] = (concentrations * state.thickness)[:, self.is_held]

    @property
    def signals(self) -> list[Signal]:
        return [signal for each in self.openings for signal in each.signals.values()]

    @property
    def tables(self) -> list[Table]:
        return [each.value for each in self.signals if isinstance(each.value, Table)]

    @property
    def constituents(self) -> tuple[str, ...]:
        """Those that drive the run, as far as they can be analysed."""
        names = [name for each in self.signals if each.waves for name in each.waves.names]
        return tuple(name for name in CONSTITUENTS if name in names)

    def resolving_step(self, time: float) -> float:
        return min(each.resolving_step(time) for each in self.signals)

    def outflows(self, flow: Flow, filling: Floats, step: Span) -> list[Floats]:
        """Each boundary's Q, in m³/s, where all else raises the surface at the rate ``filling``."""
        time, found, surplus = flow.time, [], self._area * filling
        for each in self.openings:
            cells, given = each.cells, each.signals["value"]
            if each.kind == "discharge":
                found.append(-given.at(time) * each.length / each.whole_length)
            else:
                surface = flow.state.thickness[cells] + self._context.topography[cells]
                excess = surface - self._datums[each.name] - given.at(time)
                if each.kind == "radiation":
                    flux = self._speed[cells] * excess - each.signals["transport"].at(time)
                    found.append(each.length * flux * ~self.is_held[cells])
                else:
                    fall = self._settling[cells] * excess - given.rate(time, step)
                    found.append(self._area[cells] * fall * each.length / self._held_length[cells])
            if each.kind != "elevation":
                surplus[cells] -= found[-1]
        # Elevations pass on all that the others leave, and share a cell by its open lengths.
        for each, outflow in zip(self.openings, found, strict=True):
            if each.kind == "elevation":
                outflow += surplus[each.cells] * each.length / self._held_length[each.cells]
        return found

    def divergence(self, flow: Flow, filling: Floats, step: Span) -> Floats:
        """Q/(A h), halo and all: the part of the divergence that the state's γ leaves out."""
        total = np.zeros_like(self._area)
        for each, outflow in zip(self.openings, self.outflows(flow, filling, step), strict=True):
            total[each.cells] += outflow
        self._subdomain.cells.exchange(total)
        return total / (self._area * flow.state.thickness)

    def divergence_after(self, flow: Flow, hamiltonian: Hamiltonian, dt: float) -> Floats:
        """The same for output, at the end of a step."""
        rates = np.zeros((3, len(self._area)))
        self._context.bracket.tendencies(hamiltonian.gradient(flow), rates)
        return self.divergence(flow, rates[0], (max(flow.time - dt, 0.0), flow.time))

    def warn_if_supercritical(self, flow: Flow, divergence: Floats) -> None:
        """Each kind gives one condition, which suits only a flow slower than its waves."""
        waves = np.sqrt(self._context.domain.planet.gravity * flow.state.thickness)
        speed = np.abs(divergence) * self._area / np.where(self._length, self._length, np.inf)
        froude, place = self._subdomain.locate(speed / waves)
        if froude > 1 and not self._has_warned:
            self._has_warned = True
            self._context.domain.say(
                f"Warning: water crosses the open boundary at {place} at {froude:.3g} times the "
                "speed of its waves, where no condition holds. Widen or deepen the opening."
            )

    def _carried(self, index: int, now: Now, is_leaving: Flags) -> Floats:
        """q*, and then each tracer's concentration in the water that crosses."""
        each = self.openings[index]
        cells, signals = each.cells, each.signals
        inside = np.vstack([now.gradient.potential_vorticity[cells], now.tracers[:, cells]])
        spin = self._context.coriolis[cells] + signals["inflow_vorticity"].at(now.time)
        outside = np.vstack([spin / now.thickness[cells], self._first[index]])
        for row, name in enumerate(self._tracers, 1):
            if given := signals.get(f"tracers.{name}"):
                outside[row] = given.at(now.time)
        return np.where(is_leaving, inside, outside)

    def add(self, now: Now, by_bracket: Floats, out: State) -> None:
        """Complete a tendency that has every other term. ``by_bracket`` is the bracket's ∂h/∂t."""
        walls, budgets = self._context.boundary, out.work[-self.budget_count :]
        budgets = budgets.reshape(-1, len(self.openings))
        along_walls, head = np.zeros((2, len(self._area)))
        outflows = self.outflows(now.flow, out.thickness, self._context.step)
        for index, (each, outflow) in enumerate(zip(self.openings, outflows, strict=True)):
            cells, area = each.cells, self._area[each.cells]
            carried = outflow * self._carried(index, now, outflow >= 0)
            out.thickness[cells] -= outflow / area
            out.vorticity[cells] -= carried[0] / area
            out.tracers[:, cells] -= carried[1:] / area
            along_walls[cells] += carried[0]
            power = now.gradient.geopotential[cells] * outflow
            if each.kind == "elevation":
                speed = np.minimum(outflow, 0) / (each.length * now.thickness[cells])
                lift = (each.signals["inflow_speed"].at(now.time) ** 2 - speed**2) / 2
                lift *= each.length / self._held_length[cells]
                head[cells] += lift
                power += lift * area * by_bracket[cells]
            budgets[:, index] = -np.vstack([power, outflow, carried[1:]]).sum(axis=1)
        walls.add_circulation(along_walls, np.zeros_like(now.flow.potentials.jumps), out)
        if any(each.kind == "elevation" for each in self.openings):
            walls.push(head, out)

    def inflow(self, state: State, tracer: str | None) -> dict[str, float]:
        """The volume, or the amount of a tracer, that each boundary has let in."""
        budgets = state.work[-self.budget_count :].reshape(-1, len(self.openings))
        row = 1 if tracer is None else 2 + self._tracers.index(tracer)
        totals = self._subdomain.team.sum(budgets[row]).tolist()
        return {each.name: total for each, total in zip(self.openings, totals, strict=True)}
