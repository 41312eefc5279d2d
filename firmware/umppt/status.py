"""The states, stages and faults that the firmware reports. Their numbers are on the wire."""

from .support.native import const

OFF = const(0)
SEARCHING = const(1)
TRACKING = const(2)
LIMITED = const(3)
FAULTED = const(4)
NIGHT = const(5)
STARTING = const(6)
MANUAL = const(7)
STATES = ("off", "searching", "tracking", "limited", "fault", "night", "starting", "manual")

BULK = const(0)
ABSORPTION = const(1)
FLOAT = const(2)
FULL = const(3)
STAGES = ("bulk", "absorption", "float", "full")

NO_FAULT = const(0)
PV_OVER_VOLTAGE = const(1)
PV_OVER_CURRENT = const(2)
OUT_OVER_VOLTAGE = const(3)
INDUCTOR_OVER_CURRENT = const(4)
BATTERY_LOW = const(5)
BATTERY_COLD = const(6)
BATTERY_HOT = const(7)
OVER_TEMPERATURE = const(8)
THERMOMETER_FAILED = const(9)
SENSOR_SILENT = const(10)
SENSOR_AT_RAIL = const(11)
SENSOR_FROZEN = const(12)
SENSOR_IMPLAUSIBLE = const(13)
PV_LOST = const(14)
TICKS_MISSED = const(15)
WATCHDOG_RESET = const(16)
SWITCH_SHORTED = const(17)
REPEATED_OVER_CURRENT = const(18)
BAD_CONFIG = const(19)
FIRMWARE_ERROR = const(20)
FOREGROUND_STALLED = const(21)
FAULTS = (
    "none",
    "pv_over_voltage",
    "pv_over_current",
    "out_over_voltage",
    "inductor_over_current",
    "battery_low",
    "battery_cold",
    "battery_hot",
    "over_temperature",
    "thermometer_failed",
    "sensor_silent",
    "sensor_at_rail",
    "sensor_frozen",
    "sensor_implausible",
    "pv_lost",
    "ticks_missed",
    "watchdog_reset",
    "switch_shorted",
    "repeated_over_current",
    "bad_config",
    "firmware_error",
    "foreground_stalled",
)
# These wait for a person. Every other fault is retried, with back-off, once its cause has gone.
LATCHED = (SWITCH_SHORTED, REPEATED_OVER_CURRENT, BAD_CONFIG)
