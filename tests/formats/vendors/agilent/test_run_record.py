import struct
from datetime import datetime

import pytest
from pytest import approx

import lcvitals
from tests.corpus import CORPUS, needs_corpus
from tests.formats import samples
from tests.formats.samples import TIME, assert_is_the_sample, written
from tests.formats.vendors.purification_files import chromtab

SOLVENTS = """Stoptime:    10.00 min

Solvent Composition
   Channel               Ch. 1 Solv.   Name 1   Used
{blank}
----------------------------------------------------
         A        100.0 % Water V.03             Yes
         B     100.0 % Methanol V.03{name:>9}    Yes


   Percent
         %
----------
     70.00
     30.00


Timetable
   Time     A     B   Flow
    min     %     % mL/min
--------------------------
{lines}

Column Comp. (G1316B)
=====================
"""
RECORD = """<ACAML xmlns="urn:acaml"><SampleContextParams><IdentParam><Name>Monday</Name></IdentParam>
</SampleContextParams><SampleParams><DAParam><Type>Calibration</Type></DAParam></SampleParams>
<Injections><MeasData><Path>{file}</Path><DiagnosticData><Item Name="InjVolume"><Value>{volume}</Value></Item>
<Item Name="ADVANCED_RUN_INFORMATION"><CustomField Name="G1314A:1">
<CustomField Name="RunStop_Lamp_BurnTime"><Value unit="h">809.5</Value></CustomField>
<CustomField Name="RunStart_Lamp_BurnTime"><Value unit="h">808.5</Value></CustomField>
<CustomField Name="RunStart_Lamp_OnTime"><Value unit="h">0.25</Value></CustomField>
<CustomField Name="RunStart_Pressure_Actual"><Value unit="MPa">10.9</Value></CustomField>
</CustomField></Item></DiagnosticData></MeasData></Injections></ACAML>"""


def with_method(folder, lines, name=""):
    text = SOLVENTS.format(lines="\n".join(lines), name=name, blank=" " * 52)
    written((run := samples.chemstation(folder)) / "acq.txt", text.replace("\n", "\r\n").encode("utf-16"))
    return lcvitals.read(run)


@pytest.mark.parametrize(
    ("lines", "elution"),
    [
        (["   5.00  5.00 95.00    ---"], "gradient"),
        (["   5.00   ---   ---  1.000"], "isocratic"),
        (["   5.00 70.00 30.00    ---"], "isocratic"),
        (["  10.00 70.00 30.00    ---", "  12.00  5.00 95.00    ---"], "isocratic"),
        ([], "isocratic"),
    ],
)
def test_a_timetable_is_a_gradient_only_if_a_share_changes_during_the_run(lines, elution, tmp_path):
    run = with_method(tmp_path, lines)
    assert (run.elution, run.eluent) == (elution, {"water": 70, "methanol": 30})


def test_a_bottle_named_for_another_solvent_gives_no_eluent(tmp_path):
    assert with_method(tmp_path, [], name="ACN").eluent is None


@pytest.mark.parametrize(("volume", "kind", "injected"), [(2, "standard", 2), (-0.999999999999998, "blank", None)])
def test_the_record_of_a_run_with_no_pressure_curve(volume, kind, injected, tmp_path):
    folder = samples.chemstation(tmp_path)
    (folder / "lcdiag.reg").unlink()
    written(folder / "sequence.acam_", RECORD.format(file="", volume=volume))
    run = lcvitals.read(folder)
    assert (run.sequence, run.sample_type, run.injection_volume_ul) == ("Monday", kind, injected)
    assert (run.lamp_hours, run.lamp_on_hours, run.start_pressure_bar) == (808.5, 0.25, approx(109))
    assert run.pressure() is None


def test_the_registers_alone(tmp_path):
    path = samples.chemstation(tmp_path) / "lcdiag.reg"
    noted = b"".join(
        struct.pack("<H", len(name)) + name.encode("utf-16-le") + b"\xff\xff\0\0\0\0" + struct.pack("<d", value)
        for name, value in (("StopUVBurnTime", 51), ("UVBurnTime", 50), ("StartPressure", 98.5))
    )
    share = "PMP1, Solvent Ratio B".encode("utf-16-le") + samples.diagnostic_curve("%", 5 + 40 * TIME)
    run = lcvitals.read(written(path, path.read_bytes() + noted + share).parent)
    assert (run.lamp_hours, run.start_pressure_bar, run.elution) == (50, 98.5, "gradient")


def test_each_injection_of_a_result_set_has_its_own_record(tmp_path):
    (folder := tmp_path / "Day.rslt").mkdir()
    written(folder / "Day.acaml", RECORD.format(file="two.dx", volume=2))
    one, two = (lcvitals.read(samples.openlab(folder, name)) for name in ("one", "two"))
    assert (one.sequence, one.lamp_hours, two.lamp_hours) == ("Day", None, 808.5)


@pytest.mark.parametrize("repeat", [True, False])
def test_the_stacked_signals_of_chromtab(repeat, tmp_path):
    run = lcvitals.read(chromtab(tmp_path, repeat))
    assert_is_the_sample(run)
    assert [trace.name for trace in run.traces] == ["TIC", "DAD1A"]
    assert (run.sample, run.acquired) == ("SST", datetime(2019, 3, 12, 10, 31))


@needs_corpus
def test_a_real_record():
    run = lcvitals.read(CORPUS / "chemstation_d/rainbow/caffeine.D")
    assert (run.lamp_hours, run.start_pressure_bar, run.injection_volume_ul) == (808.74, 358.81, 1)
    assert (run.elution, run.eluent) == ("gradient", {"water": 98, "acetonitrile": 2})
