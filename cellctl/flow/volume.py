"""A volume counter for a CVS that has none."""


class VolumeCounter:
    """Integrates the flow by trapezoids, across a gap too. How long a gap may be is for supervision to say."""

    def __init__(self) -> None:
        self._volume_l = 0.0
        self._last: tuple[float, float] | None = None

    def add(self, time_s: float, flow_m3_per_min: float) -> float:
        """Add a sample of the flow, and return the litres since the first call."""
        if self._last:
            last_s, last_flow = self._last
            self._volume_l += (last_flow + flow_m3_per_min) / 2 * 1000 / 60 * (time_s - last_s)
        self._last = time_s, flow_m3_per_min
        return self._volume_l
