"""What must be calibrated, and how often (Sub-Annex 5, 2.4 and Tables A5/3 to A5/5)."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta

# Limits of the checks that cellctl makes itself.
SETTING_N = 10.0  # Sub-Annex 4, 8.1.3.4.2
WARM_UP_TO_COASTDOWN_S = 120.0  # Sub-Annex 4, 8.1.2
UNLOADED_N, UNLOADED_PCT = 10.0, 2.0  # 2.4.3
PARASITIC_N = 9.0  # 2.4.2
AXLES_DISTANCE_PCT, AXLES_STEP_M, AXLES_KMH = 0.2, 0.1, 0.16  # 2.3.1.2
CURRENT_RATE_HZ = 20  # Sub-Annex 6, Appendix 2, 2.1.3; Sub-Annex 8, Appendix 3, 2.1.3
INJECTION_PCT = 2.0  # 3.5.1.1
LINEARITY_PCT, LINEARITY_TOP_PCT_OF_RANGE = 2.0, 80.0  # 5.2.2
CONVERTER_PCT, CONVERTER_RISE_PCT = 95.0, 5.0  # 5.5.1.7.1 and 5.5.1.6

# cellctl's own: the least share of the warm-up's distance, and of the NO that NOx mode must find again without ozone.
WARM_UP_DRIVEN_PCT = 95.0
CONVERTER_RETURN_PCT = 98.0


@dataclass(frozen=True)
class Calibration:
    """One item to calibrate. Without an interval it is needed once, and again after major maintenance."""

    device: str
    paragraph: str
    months: int = 0
    days: int = 0
    procedure: str | None = None  # the one that renews it
    accessory: str | None = None  # its own section of the cell file, if it only serves beside that device

    def last_day(self, done: date) -> date | None:
        if not self.months:
            return done + timedelta(days=self.days) if self.days else None
        year, month = divmod(12 * done.year + done.month - 1 + self.months, 12)
        return date(year, month + 1, min(done.day, monthrange(year, month + 1)[1]))


REMOVER, REMOVER_WITH_ALARMS_MONTHS = "particle-remover", 13  # 5.7.2.1
CALIBRATIONS = {
    "dyno-force": Calibration("dyno", "2.4.1", days=370),
    "dyno-parasitic-losses": Calibration("dyno", "2.4.2", days=35, procedure="parasitic-losses"),
    "dyno-unloaded-coastdown": Calibration("dyno", "2.4.3", days=7, procedure="unloaded-coastdown"),
    "analyser-linearity": Calibration("analyser", "Table A5/3", months=6, procedure="linearity"),
    "analyser-mid-span": Calibration("analyser", "Table A5/3", months=6),
    "co-interference": Calibration("analyser", "Table A5/3", months=1),
    "nox-converter": Calibration("analyser", "Table A5/3", months=1, procedure="nox-converter"),
    "ch4-cutter": Calibration("analyser", "Table A5/3", months=12),
    "fid-methane-response": Calibration("analyser", "Table A5/3", months=12),
    "fid-flows": Calibration("analyser", "Table A5/3"),
    "microgram-balance": Calibration("analyser", "Table A5/3", months=12, accessory="particulates"),
    "particle-counter": Calibration("analyser", "5.7.1.1", months=13, accessory="particle_counter"),
    REMOVER: Calibration("analyser", "5.7.2.1", months=6, accessory="particle_counter"),
    "cvs-flow": Calibration("cvs", "Table A5/4"),
    "dilution-flow": Calibration("cvs", "Table A5/4", months=12),
    "cvs-temperature": Calibration("cvs", "Table A5/4", months=12),
    "cvs-pressure": Calibration("cvs", "Table A5/4", months=12),
    "cvs-injection": Calibration("cvs", "Table A5/4", days=7, procedure="propane-injection"),
    "ambient-temperature": Calibration("ambient", "Table A5/5", months=12),
    "ambient-humidity": Calibration("ambient", "Table A5/5", months=12),
    "ambient-pressure": Calibration("ambient", "Table A5/5", months=12),
    "fan-air-speed": Calibration("fan", "Table A5/5"),
}
