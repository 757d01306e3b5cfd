"""What the procedure has set and seen confirmed. Supervision holds the devices to it."""

from dataclasses import dataclass

from cellctl.control.job import DynoSetting


@dataclass
class Expected:
    """The state that each device must keep. Only these methods change it.

    None or False means that there is nothing to hold the device to.
    """

    dyno_setting: DynoSetting | None = None
    motoring: bool = False
    drive_is_over: bool = False
    fan_running: bool = False
    cvs_flow_m3_per_min: float | None = None
    filling_pair: int | None = None
    engine_running: bool | None = None
    vehicle_parked: bool = False
    unread_bag_since_s: float | None = None

    def hold_dyno_to(self, setting: DynoSetting) -> None:
        self.dyno_setting, self.motoring = setting, False

    def release_dyno(self) -> None:
        self.dyno_setting = None

    def begin_motoring(self) -> None:
        self.dyno_setting, self.motoring = None, True

    def end_motoring(self) -> None:
        self.motoring = False

    def hold_fan(self, running: bool) -> None:
        self.fan_running = running

    def hold_flow_to(self, flow_m3_per_min: float | None) -> None:
        self.cvs_flow_m3_per_min = flow_m3_per_min

    def hold_valves_to(self, filling_pair: int | None) -> None:
        self.filling_pair = filling_pair

    def hold_engine_to(self, running: bool | None) -> None:
        self.engine_running = running

    def age_bags_from(self, sealed_at_s: float | None) -> None:
        """Count the age of the oldest unread bag from this moment of the loop's clock."""
        self.unread_bag_since_s = sealed_at_s

    def end_drive(self) -> None:
        self.drive_is_over = True

    def park(self) -> None:
        """Take the vehicle as switched off. A fault of the fan in the cool-down then spoils nothing."""
        self.vehicle_parked, self.fan_running = True, False

    def unpark(self) -> None:
        self.vehicle_parked = False

    def drive_again(self) -> None:
        self.vehicle_parked = self.drive_is_over = False
