"""Writes a made-up recording as each device's program would.

Each writer names where its layout comes from, and returns the path to read and what it must give.
"""

import json
import struct
from dataclasses import dataclass, replace

import h5py
import numpy as np
from scipy.io import savemat

from hemoloop.recordings.montage import fnir_16
from hemoloop.recordings.montage import hitachi as hitachi_grid

NM = (760, 850)


@dataclass(frozen=True)
class Made:
    """Pair i joins source i and detector i, and has columns 2i and 2i + 1. Positions are in mm."""

    rate: float
    values: np.ndarray
    frames: np.ndarray
    codes: np.ndarray
    sources: np.ndarray | None
    detectors: np.ndarray | None

    @property
    def times(self):
        return np.arange(len(self.values)) / self.rate

    @property
    def pairs(self):
        return range(1, self.values.shape[1] // 2 + 1)

    @property
    def events(self):
        return list(zip((self.frames / self.rate).tolist(), self.codes.tolist(), strict=True))

    @property
    def line(self):
        line = np.zeros(len(self.values), int)
        line[self.frames] = self.codes
        return line

    def unplaced(self, **changes):
        return replace(self, sources=None, detectors=None, **changes)


def made_up(seed=0, pairs=None, seconds=None, rate=None, events=None):
    rng = np.random.default_rng(seed)
    pairs, rate = pairs or rng.integers(2, 6), rate or int(rng.choice([2, 4, 5, 8, 10, 25]))
    count = rate * (seconds or rng.integers(15, 30))
    angles = np.linspace(-1, 1, pairs) + rng.uniform(-0.1, 0.1, pairs)
    sources = np.column_stack([80 * np.sin(angles), 90 * np.cos(angles), np.full(pairs, 30)])
    detectors = sources + np.outer(rng.uniform(20, 40, pairs), [0, 0, 1])
    frames = np.sort(rng.choice(np.arange(2, count - 2, 3), events or rng.integers(1, 8), False))
    values = rng.uniform(1, 3, (count, 2 * pairs)).round(4)
    codes = rng.integers(1, 10, len(frames))
    return Made(float(rate), values, frames, codes, sources.round(1), detectors.round(1))


def save(path, rows, separator="\t", end="\r\n", encoding="utf-8"):
    text = "".join(separator.join(map(str, row)) + end for row in rows)
    path.write_bytes(text.encode(encoding))
    return path


def snirf(folder, made, name="a", changes=None):
    """After the SNIRF specification, 1.1."""
    content = {
        "metaDataTags/TimeUnit": "s", "metaDataTags/LengthUnit": "mm", "probe/wavelengths": NM,
        "probe/coordinateSystem": "CapTrak", "probe/sourcePos3D": made.sources,
        "probe/detectorPos3D": made.detectors, "data1/time": made.times,
        "data1/dataTimeSeries": made.values,
    }  # fmt: skip
    for column in range(made.values.shape[1]):
        indices = {"source": column // 2 + 1, "detector": column // 2 + 1}
        for key, index in (indices | {"wavelength": column % 2 + 1}).items():
            content[f"data1/measurementList{column + 1}/{key}Index"] = index
        content[f"data1/measurementList{column + 1}/dataType"] = 1
    for number, code in enumerate(np.unique(made.codes), start=1):
        content[f"stim{number}/name"] = str(code)
        content[f"stim{number}/data"] = [[t, 0, 1] for t, own in made.events if own == code]
    with h5py.File(folder / f"{name}.snirf", "w") as file:
        for key, value in (content | (changes or {})).items():
            if value is not None:
                file[f"nirs/{key}"] = value
    return folder / f"{name}.snirf", made


def bids(folder, made, name="sub-01_task-tap"):
    """After the BIDS specification and OpenNeuro's ds004830. The SNIRF's own account is wrong."""
    own = folder / name.split("_")[0] / "nirs"
    own.mkdir(parents=True, exist_ok=True)
    (folder / "dataset_description.json").write_text("{}")
    flipped = {role: getattr(made, role) * [-1, 1, 1] for role in ("sources", "detectors")}
    snirf(
        own,
        replace(made, frames=made.frames[:1] + 1, codes=made.codes[:1], **flipped),
        f"{name}_nirs",
    )
    events = [(onset, "n/a", code) for onset, code in made.events]
    save(own / f"{name}_events.tsv", [("onset", "duration", "trial_type"), *events])
    optodes = [
        (f"{role[0].upper()}{number}", role, *(place / 1e3))
        for role, places in (("source", made.sources), ("detector", made.detectors))
        for number, place in enumerate(places, start=1)
    ]
    save(own / f"{own.parent.name}_optodes.tsv", [("name", "type", "x", "y", "z"), *optodes])
    frame = {"NIRSCoordinateSystem": "CapTrak", "NIRSCoordinateUnits": "m"}
    (own / f"{own.parent.name}_coordsystem.json").write_text(json.dumps(frame))
    return folder, made


def homer(folder, made):
    """After Homer3's Fingertapping_08192013.nirs."""
    probe = {
        "Lambda": NM, "SpatialUnit": "mm", "SrcPos": made.sources, "DetPos": made.detectors,
        "MeasList": [[pair, pair, 1, nm] for pair in made.pairs for nm in (1, 2)],
    }  # fmt: skip
    marks = (made.line[:, None] == np.arange(1, 10)).astype(float)
    savemat(folder / "a.nirs", {"SD": probe, "t": made.times, "d": made.values, "s": marks})
    return folder / "a.nirs", made


def _probe_info(folder, made):
    probes = {
        "coords_s3": made.sources / 10, "coords_d3": made.detectors / 10,
        "index_c": [[pair, pair] for pair in made.pairs],
    }  # fmt: skip
    savemat(folder / "a_probeInfo.mat", {"probeInfo": {"probes": probes}})


def nirstar(folder, made, wavelengths='"760\t850"', key=None):
    """After MNE's read_raw_nirx. The files hold every combination of source and detector."""
    count = len(made.pairs)
    grid = [(s, d) for s in made.pairs for d in made.pairs]
    key = key or '"' + "".join(f"{s}-{d}:{n}," for n, (s, d) in enumerate(grid, start=1)) + '"'
    marks = list(zip(made.frames, made.codes, strict=True))
    save(folder / "a.hdr", [
        ["[ImagingParameters]"], [f"Sources={count}"], [f"Detectors={count}"],
        [f"Wavelengths={wavelengths}"], [f"SamplingRate={made.rate:f}"], ["[Markers]"],
        ['Events="#'], *((f"{frame / made.rate:.2f}", code, frame) for frame, code in marks),
        ['#"'], ["[DataStructure]"], [f"S-D-Key={key}"], ['S-D-Mask="#'],
        *np.eye(count, dtype=int), ['#"'],
    ])  # fmt: skip
    save(folder / "a.evt", [(frame, *f"{code:08b}"[::-1]) for frame, code in marks])
    for number in 1, 2:
        light = np.full((len(made.values), count**2), 0.001)
        light[:, :: count + 1] = made.values[:, number - 1 :: 2]
        save(folder / f"a.wl{number}", light, " ")
    _probe_info(folder, made)
    return folder, made


def aurora(folder, made, fields="{frame};4;4;{code};300"):
    """After MNE's read_raw_nirx, and the .tri files quoted in mne-testing-data's pull request 97."""
    indices = ", ".join(f"{pair - 1}-{pair - 1}" for pair in made.pairs)
    header = (
        f"[GeneralInfo]\nSampling rate={made.rate}\n[DataStructure]\nChannel indices=\n{indices}\n"
    )
    (folder / "a_config.hdr").write_text(header)
    rows = zip(made.frames, made.codes, strict=True)
    rows = [("2022-05-23T17:28:12.820157", fields.format(frame=f, code=c)) for f, c in rows]
    save(folder / "a_lsl.tri", rows, ";")
    for number in 1, 2:
        save(folder / f"a.wl{number}", made.values[:, number - 1 :: 2], " ")
    _probe_info(folder, made)
    return folder, made


def _on(montage, made, columns):
    """The recording, widened to a probe whose positions the format implies."""
    places = (
        [montage.optodes[getattr(p, end)] for p in montage.pairs] for end in ("source", "detector")
    )
    values = np.tile(made.values, columns)[:, :columns]
    return Made(made.rate, values, made.frames, made.codes, *map(np.array, places))


def cobi(folder, made, modern=False):
    """After processFNIRS2's sampleNIR.nir, and nirs-toolbox's loadBiopacNIR for COBI Studio Modern."""
    made = _on(fnir_16(), made, 54 if modern else 48)
    title = "COBI Studio Modern Light Data File\t1.2" if modern else "fnirUSB.dll log file"
    counter = (65_000 + 100 * np.arange(len(made.values))) % 65_536
    rows = [
        (t, *row, n if modern else "")
        for t, row, n in zip(made.times, made.values, counter, strict=True)
    ]
    head = [[title], ["Start Code:", 1000, 40_000], [-2, "Baseline Started"]]
    path = save(
        folder / ("a_Dev1_P1.nir" if modern else "a.nir"), [*head, *rows, [-1, "Device Stopped"]]
    )
    marks = [["marker file"], ["Start Code:", 1000], *((*event, 1) for event in made.events)]
    save(folder / ("a_Mark1.mrk" if modern else "a.mrk"), marks)
    return path, made.unplaced() if modern else made


def cobi_modern(folder, made):
    return cobi(folder, made, modern=True)


def hitachi(folder, made):
    """After processFNIRS2's sample_MES_Probe1.csv."""
    made = _on(hitachi_grid(3, 5), made, 44).unplaced()
    names = [f"CH{n}({nm})" for n in range(1, 23) for nm in (703.7, 828.7)]
    return save(folder / "a.csv", [
        ["Header"], ["File Version", 1.18], ["Patient Information"], ["Mode", "3x5"],
        ["Wave[nm]", 695, 830], ["Sampling Period[s]", 1 / made.rate], ["Data"],
        ["Probe1", *names, "Mark"],
        *((n + 1, *row, made.line[n]) for n, row in enumerate(made.values)),
    ], ","), made  # fmt: skip


def shimadzu_rows(made, measures=("oxyHb", "deoxyHb")):
    """After the parser and tests of labnirs2snirf."""
    numbers = range(1, made.values.shape[1] // len(measures) + 1)
    return [
        [" [File Information]      ", "", " [Data Line]", 7], ["Name", "Zoë Quill"], ["[Text Info.]"],
        ["".join(f"({n},{n + 1})" for n in numbers)],
        ["", "", "", "", *(f"  ch-{n:2}" for n in numbers for _ in measures)],
        ["Time(sec)", "Task", "Mark", "Count", *(f"  {m}" for _ in numbers for m in measures)],
        *(
            (f"{t:.3f}", f"{code:02}", "0Z" if t == 0 else int(code > 0), 0, *row)
            for t, code, row in zip(made.times, made.line, made.values, strict=True)
        ),
    ]  # fmt: skip


def shimadzu(folder, made):
    return save(folder / "a.TXT", shimadzu_rows(made), encoding="cp1252"), made.unplaced()


def oxysoft_rows(made, traces=None, step=1):
    """After the parsers of nirspy and mnirs. No real export was at hand."""
    traces = traces or [f"Rx1 - Tx{n} {m} (Zoë Quill)" for n in made.pairs for m in ("O2Hb", "HHb")]
    legend = list(enumerate(["(Sample number)", *traces, "(Event)"], start=1))
    return [
        ["OxySoft export of:", "Zoë Quill.oxy4"], ["Datafile sample rate:", "50.00", "Hz"], [],
        ["Optode distance (mm):", "35.00"], ["Export sample rate:", f"{made.rate:.2f}", "Hz"], [],
        ["Legend:"], ["Column", "Trace (Measurement)"], *legend, [], [n for n, _ in legend],
        *((n * step, *row, made.line[n] or "") for n, row in enumerate(made.values)),
    ]  # fmt: skip


def oxysoft(folder, made):
    return save(folder / "a.txt", oxysoft_rows(made)), made.unplaced()


def table(folder, made):
    names = [f"S{pair}_D{pair} {nm}" for pair in made.pairs for nm in NM]
    rows = [
        (t, *row, code or "")
        for t, row, code in zip(made.times, made.values, made.line, strict=True)
    ]
    heading = [("time (s)", *names, "marker"), ("s", *"V" * len(names), "")]
    return save(folder / "a.csv", heading + rows, ","), made.unplaced()


def electrodes(made):
    return [f"C{number + 1}" for number in range(made.values.shape[1])]


def brainvision(folder, made, v_amp=False):
    """After MNE's test.vhdr, and its reader for V-Amp's unlisted last column."""
    header, markers = ("a.ahdr", "a.amrk") if v_amp else ("a.vhdr", "a.vmrk")
    save(folder / header, [[line] for line in (
        f"Brain Vision {'V-Amp Data' if v_amp else 'Data Exchange'} Header File Version 1.0",
        "[Common Infos]", "DataFile=a.eeg", f"MarkerFile={markers}", "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED", f"NumberOfChannels={made.values.shape[1]}",
        f"SamplingInterval={1e6 / made.rate}", "[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32",
        "[Channel Infos]", *(f"Ch{n}={name},,1,uV" for n, name in enumerate(electrodes(made), 1)),
    )])  # fmt: skip
    rows = enumerate(zip(made.frames, made.codes, strict=True), start=1)
    save(folder / markers, [
        ["Brain Vision Data Exchange Marker File, Version 1.0"], ["[Marker Infos]"],
        *([f"Mk{n}=Stimulus,S{code:3},{frame + 1},1,0"] for n, (frame, code) in rows),
    ])  # fmt: skip
    np.pad(made.values, ((0, 0), (0, int(v_amp)))).astype("<f4").tofile(folder / "a.eeg")
    return folder / header, made.unplaced()


def v_amp(folder, made):
    return brainvision(folder, made, v_amp=True)


def xdf_stream(number, name, kind, rate, times, rows, columns=(), desc=""):
    """After the XDF specification. `columns` are labels and types."""

    def chunk(tag, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, number) + content

    is_text = isinstance(rows[0][0], str)
    channels = "".join(f"<channel><label>{a}</label><type>{b}</type></channel>" for a, b in columns)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
        f"<channel_count>{len(rows[0])}</channel_count>"
        f"<channel_format>{'string' if is_text else 'double64'}</channel_format>"
        f"<desc>{desc or f'<channels>{channels}</channels>'}</desc></info>"
    )
    samples = struct.pack("<BI", 4, len(rows))
    for time, row in zip(times, rows, strict=True):
        cells = (bytes([1, len(x)]) + x.encode() if is_text else struct.pack("<d", x) for x in row)
        samples += struct.pack("<Bd", 8, time) + b"".join(cells)
    return chunk(2, header.encode()) + chunk(3, samples) + chunk(6, b"<info/>")


def xdf_file(folder, *streams):
    (folder / "a.xdf").write_bytes(b"XDF:" + b"".join(streams))
    return folder / "a.xdf"


def xdf(folder, made):
    """With the XDF wiki's metadata for NIRS."""
    channels = "".join(
        f"<channel><label>{n} {nm}</label><type>Intensity</type><source>S{n}</source>"
        f"<detector>D{n}</detector><wavelen>{nm}</wavelen></channel>"
        for n in made.pairs
        for nm in NM
    )
    optodes = "".join(
        f"<optode><label>{role}{n}</label><location><X>{x}</X><Y>{y}</Y><Z>{z}</Z></location></optode>"
        for role, places in (("S", made.sources), ("D", made.detectors))
        for n, (x, y, z) in enumerate(places, start=1)
    )
    desc = f"<channels>{channels}</channels><optodes>{optodes}</optodes>"
    light = xdf_stream(1, "cap", "NIRS", made.rate, made.times, made.values, desc=desc)
    marks = xdf_stream(2, "cues", "Markers", 0, made.frames / made.rate, made.codes[:, None])
    return xdf_file(folder, light, marks), made


def edf_file(path, signals, events=(), starts=None, is_bdf=False, encoding="utf-8"):
    """After Kemp and Olivan (2003). A signal is a label, a unit, a step, and records × counts."""
    size, records = 3 if is_bdf else 2, len(signals[0][3])
    notes = [f"+{start}\x14\x14\0" for start in starts or range(records)]
    notes[0] += "".join(f"+{onset}\x14{label}\x14\0" for onset, label in events)
    top, kind = 2 ** (8 * size - 1), "BDF" if is_bdf else "EDF"
    limit = top if not is_bdf else 8_000_000
    rows = [
        (a, "", b, -limit * step, 30_000 * step, -limit, 30_000, "", len(c[0]), "")
        for a, b, step, c in signals
    ]
    rows.append((f"{kind} Annotations", "", "", -1, 1, -top, top - 1, "", 120, ""))
    fields = [
        ("X F 02-MAR-2011 Zoe_Quill", 80), ("Startdate X X X X", 80), ("01.01.20", 8),
        ("10.00.00", 8), (256 * (len(rows) + 1), 8), (f"{kind}+{'D' if starts else 'C'}", 44),
        (records, 8), (1, 8), (len(rows), 4),
    ]  # fmt: skip
    for place, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(row[place], width) for row in rows]
    texts = (f"{f'{v:.7g}' if isinstance(v, float) else v:<{width}}" for v, width in fields)
    data = (b"\xffBIOSEMI" if is_bdf else b"0       ") + "".join(texts).encode("latin-1")
    for record, note in enumerate(notes):
        for *_, counts in signals:
            data += np.asarray(counts[record], "<i4").view("u1").reshape(-1, 4)[:, :size].tobytes()
        data += note.encode(encoding).ljust(120 * size, b"\0")
    path.write_bytes(data)
    return path


def edf(folder, made, is_bdf=False):
    counts = (made.values.T * 1e4).round().reshape(made.values.shape[1], -1, int(made.rate))
    signals = [(name, "uV", 1e-4, own) for name, own in zip(electrodes(made), counts, strict=True)]
    path = folder / ("a.bdf" if is_bdf else "a.edf")
    return edf_file(path, signals, made.events, is_bdf=is_bdf), made.unplaced()


def bdf(folder, made):
    return edf(folder, made, is_bdf=True)


def fif(folder, made):
    """Written by MNE, as a stretch that does not begin at the device's first sample."""
    import mne

    names = [f"S{pair}_D{pair} {nm}" for pair in made.pairs for nm in NM]
    info = mne.create_info(names, made.rate, "fnirs_cw_amplitude")
    for place, channel in enumerate(info["chs"]):
        ends = made.sources[place // 2] / 1e3, made.detectors[place // 2] / 1e3
        channel["loc"][:10] = [*np.mean(ends, axis=0), *ends[0], *ends[1], NM[place % 2]]
        channel["coord_frame"] = mne.io.constants.FIFF.FIFFV_COORD_HEAD
    raw = mne.io.RawArray(made.values.T, info, first_samp=100, verbose="error")
    raw.set_annotations(mne.Annotations(made.frames / made.rate, 0, [f"{c}.0" for c in made.codes]))
    raw.save(folder / "a.fif", overwrite=True, verbose="error")
    return folder / "a.fif", made


def eeglab_fields(made):
    """After MNE's read_raw_eeglab."""
    return {
        "nbchan": float(made.values.shape[1]), "pnts": float(len(made.values)), "trials": 1.0,
        "srate": made.rate, "xmin": 0.0, "xmax": made.times[-1], "data": made.values.T,
        "chanlocs": np.rec.fromarrays([np.array(electrodes(made), object)], names="labels"),
        "event": np.rec.fromarrays([made.codes * 1.0, made.frames + 1.0], names="type,latency"),
    }  # fmt: skip


def eeglab(folder, made):
    made.values.astype("<f4").tofile(folder / "a.fdt")
    savemat(folder / "a.set", {"EEG": eeglab_fields(made) | {"data": "a.fdt"}})
    return folder / "a.set", made.unplaced()


def boxy(folder, made):
    """After MNE's read_raw_boxy: a parsed file of one detector."""
    made = made.unplaced(values=np.tile(made.values, 3)[:, : 3 * len(made.pairs)])
    count = made.values.shape[1] // 3
    names = [f"A-{kind}{n + 1}" for n in range(count) for kind in ("DC", "AC", "Ph")]
    stored = made.values * np.tile([1, 1, 180 / np.pi], count)
    return save(folder / "a.txt", [
        ["BOXY.EXE: ISS Imagent Program Version 0.84"], ["1  Detector Channels"],
        [f"{count}  External MUX Channels"], [f"{made.rate}  Update Rate (Hz)"], ["#DATA BEGINS"],
        ["record", *names, "digaux"], [],
        *((n + 1, *row, made.line[n]) for n, row in enumerate(stored)), ["#DATA ENDS"],
    ], end="\n"), made  # fmt: skip


OURS = (
    snirf, bids, homer, nirstar, aurora, cobi, cobi_modern, hitachi, shimadzu, oxysoft, table,
    brainvision, v_amp, xdf,
)  # fmt: skip
THROUGH_MNE = (edf, bdf, fif, eeglab, boxy)
