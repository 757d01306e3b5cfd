"""The base of everything that is read from users' files."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Strict

# Strict, because pydantic would otherwise take `true` for 1.0.
Number = Annotated[float, Strict()]


class Model(BaseModel):
    """Refuses unknown keys, NaN and infinity, all of which pydantic takes by default."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, defer_build=True)
