"""`.lcd` files of both layouts, written from their description. They hold the run of `tests.formats.samples`."""

import struct
from datetime import UTC, datetime

import numpy as np

from tests.formats.samples import BAR, MAU, NM, SPECTRA, written

ACQUIRED = datetime(2023, 8, 2, 15, 8, 21, tzinfo=UTC)
TICKS = int((ACQUIRED - datetime(1601, 1, 1, tzinfo=UTC)).total_seconds()) * 10**7 + 9_000_000
END, FREE = 0xFFFFFFFE, 0xFFFFFFFF
# The export, and so the reader, repeats the first stored value.
STORED_MAU, STORED_BAR = (np.r_[values[1], values[1:]] for values in (MAU, BAR))


def compound_file(streams, sector=512):
    """As [MS-CFB] has it, with short streams in the mini stream."""
    body, fat, mini, mini_fat = bytearray(), [], bytearray(), []

    def store(data, space=body, table=fat, size=sector):
        first, count = len(table), -(-len(data) // size)
        space += bytes(data).ljust(count * size, b"\0")
        table += [*range(first + 1, first + count), END][:count]
        return first if count else END

    entries = {"": {"name": "Root Entry", "kind": 5, "id": 0}}
    for path, data in streams.items():
        parts = path.split("/")
        for depth in range(1, len(parts) + 1):
            if (key := "/".join(parts[:depth])) not in entries:
                parent = entries["/".join(parts[: depth - 1])]
                entries[key] = {"name": parts[depth - 1], "kind": 1, "id": len(entries), "right": parent.get("child")}
                parent["child"] = entries[key]["id"]
        start = store(data) if len(data) >= 4096 else store(data, mini, mini_fat, 64)
        entries[path] |= {"kind": 2, "start": start, "size": len(data)}
    entries[""] |= {"start": store(mini), "size": len(mini)}
    mini_table = struct.pack(f"<{len(mini_fat)}I", *mini_fat)
    mini_start = store(mini_table + b"\xff" * (-len(mini_table) % sector))
    directory = b"".join(
        struct.pack(
            "<64sHBB3I36xIQ",
            *(each["name"].encode("utf-16-le"), 2 * len(each["name"]) + 2, each["kind"], 1),
            *(FREE, each.get("right") or FREE, each.get("child", FREE), each.get("start", 0), each.get("size", 0)),
        )
        for each in entries.values()
    )
    directory_start = store(directory)
    tables = list(range(len(fat), len(fat) + len(fat) // (sector // 4 - 1) + 1))
    fat += [0xFFFFFFFD] * len(tables)
    header = struct.pack(
        "<8s16x5H6x9I",
        *(bytes.fromhex("d0cf11e0a1b11ae1"), 0x3E, 3 if sector == 512 else 4, 0xFFFE, sector.bit_length() - 1, 6),
        *(0, len(tables), directory_start, 0, 4096, mini_start, -(-len(mini_table) // sector), END, 0),
    )
    header += struct.pack(f"<{len(tables)}I", *tables).ljust(436, b"\xff")
    return header.ljust(sector, b"\0") + body + struct.pack(f"<{len(fat)}I", *fat).ljust(len(tables) * sector, b"\xff")


def record(values, interval_ms=500, marker=b""):
    blocks = b""
    for start in range(0, len(values), 256):
        coded = b""
        for step in np.diff(np.rint(values[start : start + 256]).astype(int), prepend=0).tolist():
            width = next(width for width in (1, 2, 3, 4) if -(1 << 8 * width - 4) <= step < 1 << 8 * width - 4)
            bits = 8 * width - 3
            coded += marker + ((width - 1) << bits | step % (1 << bits)).to_bytes(width, "big")
        blocks += struct.pack("<H", len(coded)) + coded + struct.pack("<H", len(coded))
    return struct.pack("<4s3I8x", b"RC", interval_ms, len(values), 24 + len(blocks)) + blocks


def status(factor, divisor, unit, code=0, role=0, nm=0.0):
    return struct.pack("<IHB5xi3d16sf4x", 1, code, role, 0, factor, 1, divisor, unit.encode(), nm)


def raw_data(storage):
    """A UV channel in the third place, and an oven that comes before the pump."""
    streams = {
        "Chromatogram Ch1": b"",
        "Chromatogram Ch3": record(MAU[1:] * 2000),
        "Chromatogram Status": bytes(128) + status(0.5, 1000, "mAU", code=0x34, nm=254),
        "StatusLog Ch1": record(0 * BAR[1:] + 4000),
        "StatusLog Ch2": record(BAR[1:] * 10),
        "StatusLog Status": status(0.01, 1, "C", role=5) + status(0.1, 1, "bar", role=1),
    }
    return {f"{storage}/{name}": data for name, data in streams.items()}


def peak(size, plates_at):
    row = bytearray(size)
    struct.pack_into("<id8xd", row, 4, 60_000, 11_280_000, 1_500_000)
    struct.pack_into("<d", row, plates_at, 400)
    struct.pack_into("<i", row, 184, 2)
    return bytes(row)


def stox(text, page=1252):
    return "@StoX@" + text.encode(f"cp{page}").hex().upper()


def new_streams(sample="SST µ", page=1252, programme=((94, 0), (97, 0)), start_b=0):
    high, low = divmod(TICKS, 2**32)
    method, batch = stox("C:\\Data\\assay.lcm"), stox("C:\\Data\\Monday.lcb")
    properties = (
        f'<?xml version="1.0"?><FileProperty><dwCodePage>{page}</dwCodePage></FileProperty>'
        f"<SampleInfo><smpl_type_id>1</smpl_type_id><smpl_name>{stox(sample, page)}</smpl_name>"
        f"<inj_vol>@FtoX@41200000</inj_vol><dwLowDateTime>{low - 2**32 * (low >= 2**31)}</dwLowDateTime>"
        f"<dwHighDateTime>{high}</dwHighDateTime></SampleInfo>"
        f"<SampleInfoFile><methodfile>{method}</methodfile><batchfile>{batch}</batchfile></SampleInfoFile>"
    )
    items = "".join(
        f"<DII><DK>{kind}</DK><CN>{number}</CN><DSID>LC.1.1.{source}</DSID>{more}<ATN>[LC x({name})]</ATN></DII>"
        for kind, number, source, name, more in (
            (2, 2, "PUMP.1.ST#1", "Pump A Pressure", ""),
            (0, 3, "DET.2.CH#1", "Detector B-Ch1", "<ADN>254nm</ADN><DSN>SPD-20A</DSN>"),
            (2, 1, "OVEN.1.ST#1", "Oven Temp.", ""),
        )
    )
    lines = "".join(
        f'<TPLD><TPD ID="TMPGcode"><Val>{code}</Val></TPD>'
        f'<TPD ID="TMPGdata"><Val>{struct.pack("<f", value).hex()}</Val></TPD></TPLD>'
        for code, value in programme
    )
    settings = f'<UPD ID="LPGE$bconc"><Val>{struct.pack("<f", start_b).hex()}</Val></UPD>'
    settings += f'<UPD ID="PUMPpumpMode"><Val>0</Val></UPD><TP PgN="SCL$TIMEPROG">{lines}</TP>'
    names = f"<COMPTBL><id_n>2</id_n><name>{stox('Lactate')}</name></COMPTBL>"
    return raw_data("LSS Raw Data") | {
        "File Property": b"\x1f\0\0\4" + properties.encode(),
        "LSS Raw Data/2D Data Item": b"\0\0" + f"<GUD>{items}</GUD>\0".encode(),
        "LSS Data Processing/PT-LC.1.1.DET.2.CH#1": b"VER1\1".ljust(20, b"\0") + peak(792, 248),
        "LSS Data Processing/CT-LC.1.1.DET.2": names.encode(),
        "GUMM_Information/ShimadzuLC.1/GUC.1.METHOD": settings.encode("utf-16-le"),
    }


def old_streams():
    properties = bytearray(4996)
    texts = {210: "Standard", 242: "SST µ", 908: "C:\\Data\\assay.lcm", 1676: "C:\\Data\\Monday.lcb"}
    for at, text in texts.items():
        properties[at : at + len(text)] = text.encode("cp1252")
    struct.pack_into("<f36xQ", properties, 508, 10, TICKS)
    programme = [struct.pack("<IBf4x", *line) for line in ((600, 5, 5), (60_000, 5, 95), (120_000, 97, 0))]
    return raw_data("LC Raw Data") | {
        "File Property": bytes(properties),
        "LSS Configuration/LC Configuration": struct.pack("<H54x16s56s", 0x34, b"SPD-20AV", b"Detector B"),
        "LC Data Processing/Peak Table-3": b"\1".ljust(8, b"\0") + peak(280, 216),
        "LC Instrument Parameters/LC Time Program": struct.pack("<I", 3) + b"".join(programme),
    }


def diode_array(error=0):
    counts = np.rint(SPECTRA * 1000)
    streams = {
        "Wavelength Table": struct.pack("<7I", 6, *NM * 100),
        "3D Raw Data": b"".join(record(row, 1) for row in counts),
        "Max Plot": record((counts - counts[0]).max(axis=1) + error),
    }
    return {f"PDA 3D Raw Data/{name}": data for name, data in streams.items()} | {
        "LSS Data Processing/SD-PDA.1.1.PDA.1.1": bytes(32),
        "LSS Data Processing/Multi Chromato Table": bytes(48) + struct.pack("<i8xB19x", 25_400, 2),
    }


def new_layout(folder, streams=None):
    return written(folder / "new.lcd", bytes(compound_file(streams or new_streams(), 4096)))


def old_layout(folder):
    return written(folder / "old.lcd", bytes(compound_file(old_streams())))


def with_spectra(folder):
    return new_layout(folder, new_streams() | diode_array())
