"""Reader for PVsyst module (PAN) files.

They give a technology and a bifaciality, but no spectral response.
"""

import re
from dataclasses import replace
from pathlib import Path

from atmocorr._devices.device import Device
from atmocorr._devices.library import library_device
from atmocorr._errors import InputError
from atmocorr._files import PathLike
from atmocorr._io.table import first_bytes, read_text

_TECHNOLOGIES = {
    "mtsimono": "mono-si",
    "mtsipoly": "poly-si",
    "mthit": "hjt",
    "mttopcon": "topcon",
    "mtcdte": "cdte",
    "mtcis": "cigs",
    "mtamorphous": "a-si",
}
# pvlib's reader is not used. It needs the original indentation and encoding, which text editors and
# email often change.
_ENTRY = re.compile(r'^[ \t",;]*(\w+)[ \t]*=[ \t]*(.*?)[ \t",;]*$', re.MULTILINE)


def recognises(file: PathLike) -> bool:
    """Return whether the file is a PVsyst text file, in any encoding, or has the suffix .pan."""
    return _is_pvsyst_text(file) or Path(file).suffix.lower() == ".pan"


def read(file: PathLike, technology: str | None = None) -> Device:
    """Return the library device for the file's technology, with the file's name and bifaciality.

    ``technology``, if given, replaces the technology in the file.
    """
    entries = _read_entries(file)
    file_technology = entries.get("technol", "")
    technology = technology or _TECHNOLOGIES.get(file_technology.lower())
    if technology is None:
        cause = (
            f"no library device represents the technology Technol={file_technology}"
            if file_technology
            else "the file has no Technol entry to name the cell technology"
        )
        raise InputError(
            f"{file}: {cause}, and PAN files contain no spectral response. Give the module's EQE "
            "table, or a library device",
            code="invalid-device",
        )
    name, bifaciality = (
        Path(file).name,
        _parse_bifaciality(entries.get("bifacialityfactor", "0"), file),
    )
    note = (
        f"{name}: PAN files contain no spectral response, so the library device {technology} "
        f"represents {entries.get('model', 'this module')} (Technol={file_technology}, "
        f"bifaciality {bifaciality:g})"
    )
    return replace(
        library_device(technology),
        name=name,
        generic_module=f"{name}: {entries.get('model', '')}",
        bifaciality=bifaciality,
        bifaciality_from_pan=True,
        notes=(note,),
    )


def _is_pvsyst_text(file: PathLike) -> bool:
    return b"PVObject_" in first_bytes(file).replace(b"\0", b"")


def _read_entries(file: PathLike) -> dict[str, str]:
    if not first_bytes(file).strip(b" \t\r\n\xef\xbb\xbf"):
        raise InputError(f"{file}: the file is empty", code="empty-file")
    if not _is_pvsyst_text(file):
        raise InputError(
            f"{file}: the file is not a text PAN file. Old versions of PVsyst wrote binary files, "
            "so save it again from a recent version. Or give the library device for its "
            "technology, because PAN files contain no spectral response",
            code="wrong-file-type",
        )
    text = read_text(file)
    entries = [(key.lower(), value) for key, value in _ENTRY.findall(text)]
    if [value for key, value in entries if key == "pvobject_"] != ["pvModule"]:
        raise InputError(
            f"{file}: this PVsyst file does not describe exactly one PV module. Give a module's "
            "PAN file",
            code="wrong-file-type",
        )
    if not re.search(r"End of PVObject\s+pvModule", text):
        raise InputError(
            f"{file}: the file is cut short. It has no line 'End of PVObject pvModule'",
            code="damaged-file",
        )
    return dict(entries)


def _parse_bifaciality(text: str, file: PathLike) -> float:
    if not re.fullmatch(r"0?[.,]\d+|0|1([.,]0*)?", text):
        raise InputError(
            f"{file}: BifacialityFactor must be from 0 to 1, not {text!r}", code="invalid-value"
        )
    return float(text.replace(",", "."))
