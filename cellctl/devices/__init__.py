"""The driver interface: one small Protocol for each role in the cell."""

from cellctl.devices.base import Device, DeviceError, Identity, Site
from cellctl.devices.roles import (
    AmbientReading,
    Analyser,
    AnalyserRange,
    AnalyserReading,
    BagAction,
    BatteryReading,
    BatterySensor,
    Dyno,
    DynoReading,
    Fan,
    FanReading,
    Gas,
    GasInput,
    Sampler,
    SamplerReading,
)

__all__ = [
    "AmbientReading",
    "Analyser",
    "AnalyserRange",
    "AnalyserReading",
    "BagAction",
    "BatteryReading",
    "BatterySensor",
    "Device",
    "DeviceError",
    "Dyno",
    "DynoReading",
    "Fan",
    "FanReading",
    "Gas",
    "GasInput",
    "Identity",
    "Sampler",
    "SamplerReading",
    "Site",
]
