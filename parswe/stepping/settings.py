"""The [time] table of a run file."""

from typing import Any, Literal

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator

from parswe.settings import Duration, Settings


class TimeSettings(Settings):
    duration: Duration = 86400.0
    """The length of the run. Each case has its own default."""
    dt: Duration | Literal["auto"] = "auto"
    """The longest step. Steps are shortened evenly to land on each output time."""
    stepper: Literal["rk4"] = "rk4"
    """The classical Runge-Kutta method."""
    courant: float = Field(0.9, gt=0, le=1)
    """With dt = "auto", the step as a fraction of the longest that the stepper allows."""

    @field_validator("dt", mode="wrap")
    @classmethod
    def _one_message(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError('should be "auto", or a duration above 0 such as "5min"') from None
