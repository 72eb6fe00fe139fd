"""The [time] table of a run file."""

from typing import Any, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from parswe.inputs.dates import Calendar, Clock, DateText, to_date
from parswe.support.settings import Duration, Settings


class TimeSettings(Settings):
    duration: Duration = 86400.0
    """The length of the run. Each case has its own default."""
    dt: Duration | Literal["auto"] = "auto"
    """The longest step. Steps are shortened evenly to land on each output time."""
    start: DateText | None = None
    """The date of time 0, by which files are aligned and the history is dated."""
    calendar: Calendar | None = None
    """One of CF's; by default the standard one."""
    min_dt: Duration | None = None
    """A shorter automatic step stops the run; by default, 1 % of the first if the layer drains."""
    stepper: Literal["rk4", "forward-backward", "conserving"] = "rk4"
    """Classical Runge-Kutta; the fastest; or an implicit step that keeps all four invariants."""
    tolerance: float = Field(1e-12, ge=1e-14, le=1e-2)
    """The conserving step's relative residual. A larger one is faster and less exact."""
    max_iterations: int = Field(80, ge=1, le=10**6)
    """The iterations after which a conserving step is tried again at half the length."""
    courant: float = Field(0.9, gt=0, le=1)
    """With dt = "auto", the step as a fraction of the longest that the stepper allows."""

    @field_validator("dt", mode="wrap")
    @classmethod
    def _one_message(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError('should be "auto", or a duration above 0 such as "5min"') from None

    @model_validator(mode="after")
    def _start_exists(self) -> Self:
        if self.start is not None:
            try:
                to_date(self.start, self.calendar or "standard")
            except ValueError as error:
                raise ValueError(f"start, {self.start}, {error}; see time.calendar") from None
        return self

    @property
    def clock(self) -> Clock:
        return Clock(self.start, self.calendar)
