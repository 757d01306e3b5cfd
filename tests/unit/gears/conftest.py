import numpy as np
import pytest

from cellctl.cycles.cycle import Cycle, Phase
from cellctl.model.vehicle import Vehicle

RPM = [800, 1000, 1500, 2000, 2500, 3000, 3500, 4000, 4500, 5000, 5500, 6000, 6500]
POWER_KW = [5.5, 8, 15, 22.5, 30, 37.5, 44.5, 51, 57, 62, 65, 63, 55]


@pytest.fixture(scope="session")
def car():
    """Makes an invented vehicle; keywords change its gearbox."""

    def make(engine=(), top=(), **gearbox):
        curve = [list(point) for point in zip(RPM, POWER_KW, strict=True)]
        return Vehicle.model_validate(
            {
                "test_mass_kg": 1350,
                "road_load": {"f0_n": 120, "f1_n_per_kmh": 0.45, "f2_n_per_kmh2": 0.036},
                "engine": {"idle_speed_rpm": 800, "full_load": curve, **dict(engine)},
                "gearbox": {"type": "manual", "rpm_per_kmh": [128.3, 70.7, 46.9, 34.6, 27.4], **gearbox},
                **dict(top),
            }
        )

    return make


@pytest.fixture(scope="session")
def cycle_of():
    def make(speeds_kmh, name="own"):
        time_s = np.arange(len(speeds_kmh), dtype=float)
        return Cycle(name, time_s, np.array(speeds_kmh, dtype=float), (Phase("all", 0, time_s[-1]),))

    return make
