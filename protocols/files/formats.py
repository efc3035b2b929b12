"""Which reader a file needs. The content decides, because names lie: BrainFlow's .csv has tabs."""

import re
from pathlib import Path

import numpy as np

from ..messages import Floats
from ..text import decode
from ..xdf_writer import MAGIC
from .bci2000 import is_bci2000, read_bci2000
from .brainvision import read_brainvision
from .edf import read_edf
from .roles import StoredChannel
from .sd_card import is_sd_card_log, read_sd_card
from .source import FormatError, RawFile, ReadOptions, beside, check_signal_count
from .table import read_table
from .xdf import read_xdf

_BY_MNE = (".set", ".gdf", ".cnt", ".nedf", ".nxe", ".lay", ".cdt", ".dap", ".sqd", ".con", ".ns3")
_BINARY_BY_MNE = (".data", ".eeg", ".dat", ".bin", ".raw")
_NOT_RECORDINGS = {".toml": "a session file", ".model": "a model"}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_file(path: Path, options: ReadOptions) -> RawFile:
    if path.is_dir():
        return _by_mne(path)
    if path.exists() and not path.is_file():
        raise FormatError("is a device or a pipe, not a recording. Name a file.")
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise FormatError("is empty. Was the recording started?")
    suffix = path.suffix.lower()
    if kind := _NOT_RECORDINGS.get(suffix):
        raise FormatError(f"is {kind}, not a recording. Check the order of the arguments.")
    if head.startswith(MAGIC):
        return read_xdf(path, options)
    if head.startswith(b"\xffBIOSEMI") or re.match(rb"0[ \0]{7}[^\n]{160}\d\d\D\d\d\D", head):
        return read_edf(path, options)
    if is_bci2000(head):
        return read_bci2000(path)
    if head.startswith(b"\0\0\0\x64\0\0\0\x1f") or path.name.lower().endswith(".fif.gz"):
        return _by_mne(path, is_fif=True)
    if head.startswith(b"\x93NUMPY"):
        return _read_npy(path)
    if suffix in (".xlsx", ".xls", ".ods"):
        raise FormatError("is a workbook. Save the sheet as CSV.")
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04", b"7z\xbc\xaf", b"Rar!")):
        raise FormatError("is an archive. Unpack it, and name the recording in it.")
    if head.startswith(b"version https://git-lfs"):
        raise FormatError("is only a Git LFS pointer. Fetch the recording with: git lfs pull")
    if re.match(rb"(?:\.\./)*\.git/annex/|/annex/objects/", head):
        raise FormatError("is only a git-annex pointer. Fetch the recording with: datalad get")
    if suffix in (".vhdr", ".ahdr") or re.match(r"Brain ?Vision.* Header File", decode(head)):
        return read_brainvision(path)
    if suffix in (".vmrk", ".amrk", ".eeg", ".dat") and (
        header := beside(path, [path.stem + ".vhdr", path.stem + ".ahdr"])
    ):
        return read_brainvision(header)
    if suffix == ".fdt" and (header := beside(path, [path.stem + ".set"])):
        return _by_mne(header)
    is_nihon_kohden = head.startswith((b"EEG-", b"QI-", b"DAE-"))
    if suffix in (".vmrk", ".amrk", ".eeg", ".fdt") and not is_nihon_kohden:
        needed = {".fdt": ".set", ".amrk": ".ahdr"}.get(suffix, ".vhdr")
        raise FormatError(f"needs its header, {path.stem}{needed}. Put it in the same folder.")
    if suffix in (".edf", ".bdf") and len(head) >= 256 and head[252:256].strip(b" \0").isdigit():
        return read_edf(path, options)
    if suffix in (".edf", ".bdf", ".xdf", ".fif"):
        kind = suffix[1:].upper()
        raise FormatError(f"does not begin with a whole {kind} header. Copy or export it again.")
    if suffix in _BY_MNE or is_nihon_kohden:
        return _by_mne(path)
    if _is_binary(head):
        return _other_binary(path)
    return read_sd_card(path, options.rate) if is_sd_card_log(path) else read_table(path, options)


def _by_mne(path: Path, *, is_fif: bool = False) -> RawFile:
    from .mne_formats import read_with_mne  # MNE is slow to import

    return read_with_mne(path, is_fif)


def _is_binary(head: bytes) -> bool:
    """Bytes can also pass for UTF-16, but then not for a table."""
    text = decode(head)
    plain = sum(letter.isascii() for letter in text)
    odd = len(_CONTROL.findall(text))
    return head.startswith((b"MATLAB", b"%PDF")) or odd > len(text) / 50 or plain <= len(text) / 2


def _other_binary(path: Path) -> RawFile:
    refusal = FormatError(
        "is a binary file in no format that neurohelm reads. Export it from its program as EDF, "
        "BDF, BrainVision, EEGLAB or FIF."
    )
    if path.suffix.lower() not in _BINARY_BY_MNE:
        raise refusal
    try:
        return _by_mne(path)
    except FormatError as error:
        raise refusal from error


def _read_npy(path: Path) -> RawFile:
    try:
        data = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # its header is parsed as Python, with errors of every kind
        raise FormatError("is damaged, or holds objects. Save a plain array of numbers.") from error
    if data.ndim not in (1, 2) or data.dtype.kind not in "iuf":
        raise FormatError(f"holds {data.dtype} of shape {data.shape}. Save (channels, samples).")
    data = np.atleast_2d(data)
    return from_values(data.T if len(data) > data.shape[1] else data)


def from_values(data: Floats) -> RawFile:
    """Of unnamed channels, (channels, samples)."""
    check_signal_count(len(data))
    return RawFile(
        [StoredChannel()] * len(data),
        None,
        data.shape[1],
        lambda rows, start, stop: data[list(rows), start:stop].astype(float),
    )
