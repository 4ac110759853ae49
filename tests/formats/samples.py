"""Small files of every format, written from the descriptions of the formats. All hold the same run."""

import json
import struct
import zipfile

import numpy as np
import openpyxl
from pytest import approx
from scipy.io import netcdf_file

TIME = np.arange(241) / 120
MAU = (1500 * np.exp(-0.5 * ((TIME - 1) / 0.05) ** 2) + 0.25 + 0.125 * np.sin(40 * TIME)).round(3)
BAR = (100 + np.sin(90 * TIME)).round(1)
NM = np.arange(250, 262, 2)
SPECTRA = np.outer(MAU, [2, 3, 1, 4, 5, 6])  # 254 nm is the plain signal


def assert_is_the_sample(run, pressure=False):
    assert run.detector().time_min == approx(TIME, abs=1e-5)
    assert run.detector().values == approx(MAU, rel=1e-6, abs=1e-6)
    assert (run.pressure() is not None) == pressure
    if pressure:
        assert (run.pressure().unit, run.pressure().values) == ("bar", approx(BAR, rel=1e-5))


def rows(*columns, separator="\t", form="{:.6f}"):
    return "".join(separator.join(map(form.format, row)) + "\n" for row in zip(*columns, strict=True))


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def labsolutions_text():
    def trace(title, unit, multiplier, values, extra=""):
        head = f"# of Points\t241\nIntensity Units\t{unit}\nIntensity Multiplier\t{multiplier}\n{extra}"
        return f"[{title}]\n{head}R.Time (min)\tIntensity\n{rows(TIME, values)}\n"

    return (
        "[Header]\nApplication Name\tLabSolutions\nOutput Date\t21/08/2024\n\n"
        "[Sample Information]\nAcquired\t02/08/2023 17:08:21\nSample Name\tSST µ\n\n"
        "[Original Files]\nMethod File\tC:\\Data\\assay.lcm\n\n"
        "[Peak Table(Detector B)]\n# of Peaks\t1\nPeak#\tR.Time\tArea\tHeight\tPlate #\tTailing\n"
        "1\t1.000\t11280000\t1500000\t400\t0.000\n\n"
        + trace("LC Chromatogram(Detector A-Ch1)", "mV", 0.001, -MAU)
        + trace("LC Chromatogram(Detector B-Ch1)", "mAU", 0.001, MAU * 1000, "Wavelength(nm)\t254nm\n")
        + trace("LC Status Trace(Pump A Degasser Pressure)", "psi", 14.2233, BAR * 9)
        + trace("LC Status Trace(Pump A Pressure)", "psi", 14.2233, BAR / 0.980665)
        + trace("LC Status Trace(Oven Temp.)", "C", 1, 0 * BAR + 40)
    )


def labsolutions(folder):
    return written(folder / "run.txt", labsolutions_text())


def labsolutions_3d(folder):
    head = "[Header]\nApplication Name,LabSolutions\n\n[PDA 3D]\n# of Wavelength Axis Points,6\n"
    head += f"# of Time Axis Points,241\nR.Time (min)\n ,{','.join(map(str, NM * 100))}\n"
    return written(folder / "pda.txt", head + rows(TIME, *(SPECTRA.T * 1000), separator=","))


def ezchrom(folder):
    head = "Version:\t3\nMaxchannels:\t2\nSample ID:\tSST\nAcquisition Date and Time:\t4/18/2018 9:19:52 PM\n"
    head += "Sampling Rate:\t2.0\t2.0\tHz\nTotal Data Points:\t241\t241\tPts.\nY Axis Title:\tAU\tmVolts\n"
    head += "X Axis Multiplier:\t1\t1\nY Axis Multiplier:\t0.000001\t0.001\n"
    return written(folder / "run.asc", head + rows(np.r_[MAU * 1000, BAR], form="{:.0f}"))


def chromeleon(folder, channel="UV_VIS_1", unit="mAU", values=MAU, sample="SST"):
    head = f"\ufeffFile Path\tchrom://x\nChannel\t{channel}\n\nInjection\t{sample}\nInjection Date\t26.05.2017\n"
    head += f"Injection Time\t16:52:02\nData Points\t241\n\nTime (min)\tStep (s)\tValue ({unit})\n"
    body = rows(TIME, 0 * TIME + 0.5, values).replace(".", ",").replace("0,500000", "n.a.", 1)
    return written(folder / f"{sample}_{channel}.txt", head + body)


def chromeleon_6(folder):
    head = "Filepath\tC:\\x\nChannel\tUV_VIS_1\nSample\tSST\nDate\t02.02.2023\nTime\t15:20:12\nVolume (µl)\t10,00\n"
    head += "Data Points\t241\nSignal Factor\t0,000010\nSignal Unit\tAbsorbance\nTime(min)\tStep(sec)\tValue(mAU)\n"
    body = rows(TIME, 0 * TIME + 0.5, MAU).replace(".", ",").replace("\n", "\t\r\n")
    return written(folder / "six.txt", (head + body).encode("cp1252"))


def empower(folder):
    head = '"SampleName"\t"Channel"\t"Date Acquired"\t"Data End"\n"SST"\t"2489 ChA"\t"8/22/2022 7:14:27 PM EDT"\t2.00\n'
    return written(folder / "run.arw", (head + rows(TIME, MAU)).replace("\n", "\r"))


def empower_3d(folder):
    head = '"SampleName"\t"SST"\n"Channel"\t"PDA Spectrum"\nWavelength\t' + "\t".join(map(str, NM)) + "\nTime\n"
    return written(folder / "pda.arw", head + rows(TIME, *SPECTRA.T))


def clarity(folder):
    head = "Sample : SST\nSample Injected : 24.02.2026 19:32:55\nRetention Unit : Seconds\nDetector Unit : mAU\n\n"
    return written(folder / "clarity.txt", head + "[Min.]\t[mAU]\n" + rows(TIME, MAU).replace(".", ","))


def chemstation_csv_3d(folder):
    text = "," + ",".join(map(str, NM)) + "\n" + rows(TIME, *SPECTRA.T, separator=",")
    return written(folder / "DAD1.CSV", text.encode("utf-16"))


def workbook(folder, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(list(line))
    book.save(folder / "run.xlsx")
    return folder / "run.xlsx"


def xlsx(folder):
    table = [["Time (s)", "UV (mAU)", "Pressure (MPa)"], *zip(TIME * 60, MAU, BAR / 10, strict=True)]
    return workbook(folder, Notes=[["Exported for the weekly review"]], Data=[["Run 7"], [], *table])


def andi(folder, signal_name="ordinate_values"):
    with netcdf_file(folder / "run.cdf", "w") as file:
        file.detector_unit, file.retention_unit, file.sample_name = "AU", "Time-Sec", "SST"
        file.injection_date_time_stamp = "19940909181245-0600"
        for name, values in {
            "actual_sampling_interval": [0.5],
            "actual_delay_time": [0],
            "peak_retention_time": [60],
            "peak_height": [1.5e6],
            signal_name: MAU / 1000,
        }.items():
            file.createDimension(f"{name}_size", len(values))
            file.createVariable(name, "d", (f"{name}_size",))[:] = values
    return folder / "run.cdf"


def asm(folder, samples=("SST",)):
    def measurement(number, sample):
        cube = {"cube-structure": {"dimensions": [{"unit": "s"}], "measures": [{"unit": "mAU"}]}}
        cube["data"] = {"dimensions": [list(TIME * 60)], "measures": [list(MAU)]}
        about = {"sample document": {"sample identifier": sample}, "measurement time": f"2020-01-0{number}T10:00:00Z"}
        return {"measurement aggregate document": {"measurement document": [about | {"chromatogram data cube": cube}]}}

    documents = {"liquid chromatography document": [measurement(*each) for each in enumerate(samples, start=1)]}
    document = {"$asm.manifest": "x", "liquid chromatography aggregate document": documents}
    return written(folder / "run.json", json.dumps(document))


def _agilent_header(version, size, texts, scale_at, scale):
    header = bytearray(size)
    header[: len(version) + 1] = bytes([len(version)]) + version.encode()
    for at, text in texts.items():
        encoded = bytes([len(text)]) + text.encode("cp1252" if version == "30" else "utf-16-le")
        header[at : at + len(encoded)] = encoded
    struct.pack_into(">d", header, scale_at, scale)
    return header


def _channel_header(version, scale):
    texts = {0x35A: "SST", 0x957: "26-Jan-22, 17:22:11", 0x104C: "mAU", 0x1075: "DAD1A, Sig=254,4 Ref=off"}
    return _agilent_header(version, 0x1800, texts | {0x15B: "OL" if version == "179" else "LC"}, 0x127C, scale)


def _steps(counts, order):
    steps = np.diff(counts, prepend=0)
    return b"".join(
        struct.pack(f"{order}h", step) if abs(step) < 32_000 else struct.pack(f"{order}hi", -32_768, count)
        for step, count in zip(steps, counts, strict=True)
    )


def _channel_file(path, header):
    struct.pack_into(">ii", header, 0x11A, 0, 120_000)
    return written(path, bytes(header) + b"\x10\xf1" + _steps(np.rint(MAU * 1000).astype(int), ">") + b"\0\0")


def agilent_ch(folder):
    return _channel_file(folder / "DAD1A.ch", _channel_header("130", 0.001))


def agilent_ch_30(folder):
    texts = {0x18: "Lösung 1", 0xB2: "17 Jun 06  03:40 pm", 0x244: "µV", 0x254: "ADC1 A"}
    return _channel_file(folder / "adc1A.ch", _agilent_header("30", 0x400, texts, 0x284, 1))


def agilent_uv(folder):
    header = _agilent_header("131", 0x1000, {0x15B: "LC", 0x35A: "SST", 0xC15: "mAU"}, 0xC0D, 0.001)
    records = b"".join(
        struct.pack("<4xIHHH8x", round(time * 60_000), 250 * 20, 260 * 20, 40)
        + _steps(np.rint(row * 1000).astype(int), "<")
        for time, row in zip(TIME, SPECTRA, strict=True)
    )
    struct.pack_into(">I", header, 0x104, 0x1000 + len(records))
    struct.pack_into(">I", header, 0x116, TIME.size)
    return written(folder / "dad1.uv", bytes(header) + records)


ACAML = """<ACAML xmlns="urn:acaml"><Signal id="s"><Name>DAD1A</Name></Signal><SignalResult><Signal_ID id="s"/>
<Peak><RetentionTime val="1.0"/><Height val="1500"/><TheoreticalPlates_EP val="400"/></Peak></SignalResult></ACAML>"""


def diagnostic_curve(unit, values):
    return b"".join(
        name.encode("utf-16-le") + b"\x07\x00\xff\xff" + struct.pack("<Ix", 241) + array.astype("<f8").tobytes()
        for name, array in ((unit, values), ("min", TIME))
    )


def chemstation(folder, older=False):
    (run := folder / "001-0101.D").mkdir()
    agilent_ch(run)
    if older:
        descriptor = bytearray(177)
        for form, at, value in (("<I", 9, 241), ("<d", 61, 1 / 120), ("<d", 128, 0.1)):
            struct.pack_into(form, descriptor, at, value)
        curve = b"A.00.01" + bytes(descriptor) + b"min\0bar\0" + np.rint(BAR * 10).astype("<u4").tobytes()
    else:
        curve = b"notused" + diagnostic_curve("bar", BAR)
    written(run / "lcdiag.reg", bytes(0x19) + curve)
    written(run / "acq.txt", "Flow:    1.200 mL/min\r\n".encode("utf-16"))
    written(run / "sequence.acam_", ACAML)
    return run


def chemstation_older(folder):
    return chemstation(folder, older=True)


def openlab(folder, name="run", instrument=("PMP1B,Pressure", "bar", BAR)):
    channel = _channel_header("179", 0.5)
    struct.pack_into(">ff", channel, 0x11A, 0, 120_000)
    pairs = bytes(_channel_header("179", 0.5)) + np.column_stack((TIME * 60_000, instrument[2] * 2)).tobytes()
    signals = "".join(
        f"<Signal><TraceId>{trace}</TraceId><ChannelName>{about[:5]}</ChannelName><Description>{about}</Description>"
        f"<Units>{unit}</Units><NumberOfValues>241</NumberOfValues></Signal>"
        for trace, about, unit in (("a", "DAD1A,Sig=254.0,4.0", "mAU"), ("b", *instrument[:2]))
    )
    with zipfile.ZipFile(folder / f"{name}.dx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("injection.acmd", f'<ACMD xmlns="urn:acmd"><SampleName>{name}</SampleName>{signals}</ACMD>')
        archive.writestr("a.CH", bytes(channel) + (MAU * 2).tobytes())
        archive.writestr("b.IT", pairs)
    return folder / f"{name}.dx"


def masslynx(folder):
    (run := folder / "run.raw").mkdir()
    written(run / "_HEADER.TXT", "$$ Acquired Date: 20-Sep-2021\r\n$$ Acquired Time: 18:09:55\r\n$$ SampleID: SST\r\n")
    channels = {"System Pressure": ("psi", BAR / 0.0689476), "TUV 254nm": ("AU", MAU / 1000), "Oven": ("°C", 0 * BAR)}
    records = (f"\1\0\2\0{name}\0$CC$,1.0,3,0,0,{unit}".encode("cp1252") for name, (unit, _) in channels.items())
    written(run / "_CHROMS.INF", bytes(128) + b"".join(record.ljust(85, b"\0") for record in records))
    for number, (_, values) in enumerate(channels.values(), start=1):
        written(run / f"_CHRO00{number}.DAT", bytes(128) + np.column_stack((TIME, values)).astype("<f4").tobytes())
    return run


def plain(folder):
    return written(folder / "run.csv", "time (min),signal (mAU),pressure (bar)\n" + rows(TIME, MAU, BAR, separator=","))


WITH_PRESSURE = [labsolutions, xlsx, chemstation, chemstation_older, openlab, masslynx, plain]
WITH_SPECTRA = [labsolutions_3d, empower_3d, chemstation_csv_3d, agilent_uv]
ALL = [*WITH_PRESSURE, *WITH_SPECTRA, ezchrom, chromeleon, chromeleon_6, empower, clarity, andi, asm, agilent_ch]
