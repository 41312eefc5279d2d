"""The states and faults that the firmware reports. Their numbers are part of the wire format."""

from .native import const

OFF = const(0)
SEARCHING = const(1)
TRACKING = const(2)
LIMITED = const(3)
FAULTED = const(4)
STATES = ("off", "searching", "tracking", "limited", "fault")

NO_FAULT = const(0)
PV_OVER_VOLTAGE = const(1)
PV_OVER_CURRENT = const(2)
OUT_OVER_VOLTAGE = const(3)
INDUCTOR_OVER_CURRENT = const(4)
FAULTS = ("none", "pv_over_voltage", "pv_over_current", "out_over_voltage", "inductor_over_current")
