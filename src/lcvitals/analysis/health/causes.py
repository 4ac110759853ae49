"""What each cause does to a run. The symptoms are defined in `symptoms.py`."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class FaultPattern:
    cause: str
    title: str
    at_fault: Literal["column", "instrument", "eluent", "sample", "unknown"]
    needs: tuple[str, ...] = ()
    """All of these hold."""
    against: tuple[str, ...] = ()
    """Each of these all but rules it out."""
    doubts: tuple[str, ...] = ()
    """Each of these makes it less likely; one that is listed twice counts twice."""
    explains: tuple[str, ...] = ()
    """The figures and faults that it accounts for."""
    confirm: str
    action: str


_SHAPE = ("plates", "tailing", "split")

FAULT_PATTERNS = (
    FaultPattern(
        cause="blocked_frit",
        title="Blocked inlet frit or guard column",
        at_fault="column",
        needs=("pressure up", "pressure rises far more than plates fall"),
        against=("pressure moves with k", "t0 down"),
        doubts=("k moved",),
        explains=("pressure", *_SHAPE),
        confirm="Take the column out: if the pressure stays high, the blockage is in the tubing instead.",
        action="Change the guard column or in-line filter; back-flush the column if its maker allows.",
    ),
    FaultPattern(
        cause="fouling",
        title="Fouled column",
        at_fault="column",
        needs=("pressure up", "peak shape worse"),
        against=("pressure rises far more than plates fall", "plates fall far more than pressure rises", "area up"),
        doubts=("peak shape jumped",),
        explains=("pressure", *_SHAPE, "k", "noise"),
        confirm="Flush with strong solvent: pressure and plates come back.",
        action="Flush the column, change the guard, and improve the samples' clean-up.",
    ),
    FaultPattern(
        cause="void",
        title="Void in the column's bed",
        at_fault="column",
        needs=("peak shape worse", "plates fall far more than pressure rises"),
        against=("early peaks worst", "area up"),
        doubts=("k moved", "t0 up"),
        explains=_SHAPE,
        confirm="Repeat a run on a new column: every peak's shape comes back.",
        action="Reseat the column's fittings. If the peaks stay broad, try a new column, and spare it pressure shocks.",
    ),
    FaultPattern(
        cause="extra_column",
        title="Dead volume outside the column",
        at_fault="instrument",
        needs=("peak shape worse", "early peaks worst"),
        against=("area up",),
        doubts=("pressure up",),
        explains=(*_SHAPE, "t0", "k"),
        confirm="Inject with a union in place of the column, and compare the peak's width with an earlier one.",
        action="Reseat the fittings at both ends of the column, and check any tubing that was changed.",
    ),
    FaultPattern(
        cause="overload",
        title="Too much sample",
        at_fault="sample",
        needs=("area up", "peak shape worse"),
        explains=("area", *_SHAPE, "k"),
        confirm="Inject a tenfold dilution: the shape comes back.",
        action="Check the solution's strength and the injection volume.",
    ),
    FaultPattern(
        cause="overload",
        title="A stronger standard, or a larger injection",
        at_fault="sample",
        needs=("area up",),
        against=("t0 up", "pressure down", "peak shape worse"),
        explains=("area",),
        confirm="Inject a freshly made standard: the areas come back.",
        action="Check the standard's weighing and dilution, its vial's seal, and the injection volume.",
    ),
    FaultPattern(
        cause="phase_loss",
        title="Loss of bonded phase",
        at_fault="column",
        needs=("k down",),
        against=("pressure moves with k", "area up"),
        doubts=("k jumped", "k jumped", "pressure moved"),
        explains=("k", *_SHAPE),
        confirm="Run with fresh eluent: retention does not come back.",
        action="Order a new column, and check the eluent's pH and the temperature against its limits.",
    ),
    FaultPattern(
        cause="wrong_eluent",
        title="Wrong eluent composition",
        at_fault="eluent",
        needs=("k moved",),
        against=("pressure moves with k", "area up"),
        doubts=("k drifted",),
        explains=("k", "pressure"),
        confirm="Make the eluent afresh: retention comes back.",
        action="Replace the eluent. If the pump mixes it, test the proportioning valve.",
    ),
    FaultPattern(
        cause="temperature",
        title="Changed column temperature",
        at_fault="instrument",
        needs=("pressure moved", "pressure moves with k"),
        doubts=("t0 up",),
        explains=("pressure", "k", "plates"),
        confirm="Measure the temperature at the column.",
        action="Check that the oven is on, shut and at its setting.",
    ),
    FaultPattern(
        cause="leak",
        title="Leak before the column, or too low a flow",
        at_fault="instrument",
        needs=("t0 up", "pressure down"),
        against=("ripple up", "air in the trace"),
        explains=("t0", "pressure", "k", "area", "plates"),
        confirm="Collect the eluent for five minutes at the outlet: there is less than the setting gives.",
        action="Look for wet fittings from the pump to the column, and check the flow's setting.",
    ),
    FaultPattern(
        cause="leak",
        title="Leak at the injector or after the column",
        at_fault="instrument",
        needs=("area down",),
        against=("t0 down", "k moved"),
        explains=("area",),
        confirm="Inject a freshly made standard: if the areas come back, the old one had decayed instead.",
        action="Look for wet fittings at the injector and between the column and the detector.",
    ),
    FaultPattern(
        cause="air",
        title="Air in the pump",
        at_fault="instrument",
        needs=("air in the trace",),
        explains=("air", "check_valve", "ripple", "t0", "pressure", "noise"),
        confirm="Purge the pump: the dips go away.",
        action="Purge, top up the bottles, and check the degasser and the inlet filters.",
    ),
    FaultPattern(
        cause="check_valve",
        title="Failing check valve or seal",
        at_fault="instrument",
        needs=("ripple up",),
        against=("air in the trace",),
        explains=("check_valve", "air", "ripple", "t0", "pressure", "noise"),
        confirm="Purge the pump: the ripple stays.",
        action="Clean or replace the check valves, then the piston seals.",
    ),
    FaultPattern(
        cause="lamp",
        title="Ageing lamp or dirty flow cell",
        at_fault="instrument",
        needs=("noise up with a lamp",),
        against=("ripple up", "air in the trace"),
        explains=("noise",),
        confirm="Run the detector's intensity test; the noise stays when the flow is off.",
        action="Replace the lamp, or clean the flow cell.",
    ),
)

UNEXPLAINED = FaultPattern(
    cause="unexplained",
    title="A change that fits no known cause",
    at_fault="unknown",
    confirm="Run a fresh standard with fresh eluent, then on another column.",
    action="Ask what was changed at that time, and enter it in the logbook.",
)

LOST_DATA = FaultPattern(
    cause="lost_data",
    title="Data lost between the detector and the PC",
    at_fault="instrument",
    confirm="Look in the data system's log for a buffer overflow or a lost connection.",
    action="Repeat those runs. Check the detector's cable, and record fewer spectra or at a lower rate.",
)

PUMP_STOPPED = FaultPattern(
    cause="pump_stopped",
    title="The pump stopped or ran dry",
    at_fault="instrument",
    confirm="Look in the pump's log for a pressure limit, a leak or an empty bottle.",
    action="Repeat those runs. Top up the bottles, look for a leak, and purge the pump.",
)
