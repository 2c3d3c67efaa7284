"""Tell a file's format from its first bytes, and only then from its name."""

from pathlib import Path

from ..errors import FileError

_PACKED = {
    b"\x89DSC": "already compressed",
    b"\x1f\x8b": "a gzip file: unpack it first",
    b"PK\x03\x04": "a zip archive or a workbook: unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook: save it as CSV",
}


def detect(path: Path) -> tuple[str, Path]:
    """Return the module that reads a path, and the file to give it."""
    if not path.is_file():
        if path.name and (header := path.with_name(f"{path.name}.hea")).is_file():
            return "wfdb", header
        raise FileError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    with path.open("rb") as file:
        start = file.read(256)
    if start[:8] in (b"0       ", b"\xffBIOSEMI") and start[184:192].strip(b" \0").isdigit():
        return "edf", path
    if path.suffix.lower() == ".hea":
        return "wfdb", path
    header = path.with_suffix(".hea")
    if header.is_file() and _names(header, path):
        return "wfdb", header
    if start.startswith((b"\x93NUMPY", b"MATLAB ")) or path.suffix.lower() == ".mat":
        return "arrays", path
    for signature, kind in _PACKED.items():
        if start.startswith(signature):
            raise FileError(f"{path} is {kind}")
    if path.suffix.lower() in (".edf", ".bdf", ".npy"):
        raise FileError(f"{path} does not begin as a {path.suffix.lower()} file must")
    return "text", path


def _names(header: Path, signal_file: Path) -> bool:
    name = signal_file.name.encode(errors="surrogateescape")
    return any(line.split()[:1] == [name] for line in header.read_bytes().splitlines())
