"""A particle counter, with its volatile particle remover, that speaks AK."""

from pydantic import Field

from cellctl.devices import CounterInput, DeviceError, Identity, ParticleReading, Site
from cellctl.model.base import Model
from cellctl_drivers import ak
from cellctl_drivers.ak_line import AkEndpoint, AkLine, Code


class CounterCodes(Model):
    """AK has no common codes for these, so the defaults are cellctl's own."""

    leak_check: Code = "SNGA"
    zero_check: Code = "SPNZ"
    room_air: Code = "SPNA"


class CounterSettings(AkEndpoint):
    concentration_place: int = Field(default=1, ge=1, le=40)  # in the reply to AKON K0
    reduction_factor_place: int = Field(default=2, ge=1, le=40)
    codes: CounterCodes = CounterCodes()

    @property
    def inputs(self) -> dict[CounterInput, str]:
        codes = self.codes
        return {
            "standby": "STBY",
            "sample": "SMGA",
            "leak-check": codes.leak_check,
            "zero-check": codes.zero_check,
            "room-air": codes.room_air,
        }


class AkCounter:
    role = "particle_counter"
    Settings = CounterSettings

    def __init__(self, settings: CounterSettings, site: Site) -> None:
        self._settings, self._line, self._inputs = settings, AkLine(settings, ak.SHORTEST_INTERVAL_S), settings.inputs
        if settings.concentration_place == settings.reduction_factor_place:
            raise ValueError("concentration_place and reduction_factor_place must differ")
        if len(set(self._inputs.values())) != len(self._inputs):
            raise ValueError("codes: each input needs a code of its own, other than STBY and SMGA")

    async def open(self) -> Identity:
        return Identity(" ".join(await self._line.ask("AKEN")))

    async def close(self) -> None:
        self._line.close()

    async def read(self) -> ParticleReading:
        """Read the count, with the state each time: a counter that has fallen back to stand-by reads like clean air."""
        state = await self._line.ask("ASTZ")
        errors = await self._line.ask("ASTF") if self._line.has_errors else []
        words = await self._line.ask("AKON")
        places = (self._settings.concentration_place, self._settings.reduction_factor_place)
        if len(words) < max(places):
            raise DeviceError(f"the counter sent {len(words)} values where {max(places)} are expected")
        per_cm3, factor = (ak.number(words[place - 1]) for place in places)
        return ParticleReading(
            per_cm3=per_cm3,
            reduction_factor=factor,
            source=next((name for name, code in self._inputs.items() if code in state), "unknown"),
            errors=" ".join(word for word in errors if word != "0"),
        )

    async def select_input(self, source: CounterInput) -> None:
        await self._line.ask("SREM")
        await self._line.ask(self._inputs[source])
