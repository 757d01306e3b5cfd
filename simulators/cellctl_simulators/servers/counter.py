"""The particle counter's AK interface."""

from cellctl_drivers.particle_counter import CounterSettings
from cellctl_simulators.models.particles import REDUCTION_FACTOR, ParticleCounter

TUBE_COLD = "21"


class CounterInterface:
    def __init__(self, counter: ParticleCounter, settings: CounterSettings) -> None:
        self._counter, self._settings = counter, settings
        self._codes = {str(name): code for name, code in settings.inputs.items()}
        self._sources = {code: name for name, code in self._codes.items()}

    def answer(self, request: str, busy: bool) -> str:
        code, _, target = request.partition(" ")
        if target != "K0":
            return f"{code} 0 SE" if len(code) == 4 else "???? 0"
        words = self._query(code) if code.startswith("A") else "BS" if busy else self._command(code)
        return "???? 0" if words is None else f"{code} {int(self._counter.cold)} {words}".rstrip()

    def _query(self, code: str) -> str | None:
        counter, settings = self._counter, self._settings
        if code == "AKON":
            per_cm3 = counter.reading_per_cm3()
            values = {
                settings.concentration_place: "#9999" if per_cm3 > counter.range_per_cm3 else f"{per_cm3:.2f}",
                settings.reduction_factor_place: f"{REDUCTION_FACTOR:g}",
            }
            return " ".join(values.get(place, "#") for place in range(1, max(values) + 1))
        if code == "ASTZ":
            return f"{'SREM' if counter.remote else 'SMAN'} {self._codes[counter.source]}"
        return {"AKEN": "cellctl particle counter SIMULATOR", "ASTF": TUBE_COLD if counter.cold else ""}.get(code)

    def _command(self, code: str) -> str | None:
        if code in ("SREM", "SMAN"):
            self._counter.remote = code == "SREM"
        elif code not in self._sources:
            return None
        elif not self._counter.remote:
            return "K0 OF"
        else:
            self._counter.source = self._sources[code]
        return ""
