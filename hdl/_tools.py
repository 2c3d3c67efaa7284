"""The outside programs."""

import functools
import shutil
import subprocess
import tempfile
from importlib import metadata
from pathlib import Path

from pydsc.errors import HardwareError

_PACKAGES = {"vvp": "iverilog", "iverilog-vpi": "iverilog", "cc": "build-essential"}


def find(tool: str) -> str:
    """Return a program's path, or name the package that has it."""
    if path := shutil.which(tool):
        return path
    package = _PACKAGES.get(tool, tool)
    raise HardwareError(f"{tool} is not installed; on Debian or Ubuntu: apt install {package}")


def run(tool: str, *arguments: object, folder: Path) -> None:
    """Run a program in a folder, and raise with its last words if it fails."""
    done = subprocess.run(
        [find(tool), *map(str, arguments)], cwd=folder, capture_output=True, errors="replace"
    )
    if done.returncode:
        lines = (done.stdout + done.stderr).splitlines()
        told = [line for line in lines if "error" in line.lower()] or lines[-3:]
        raise HardwareError(f"{tool} failed: {' '.join(told[:3])}")


@functools.cache
def vpi_module() -> tempfile.TemporaryDirectory[str]:
    """Build MyHDL's link to Icarus as myhdl.vpi, in a folder that lasts as long as the process."""
    wanted = ("icarus/myhdl.c", "icarus/myhdl_table.c")
    sources = [f.locate() for f in metadata.files("myhdl") or () if str(f).endswith(wanted)]
    if len(sources) != 2 or not all(Path(source).exists() for source in sources):
        raise HardwareError(
            "MyHDL's Icarus sources are missing: pip install --force-reinstall myhdl"
        )
    find("cc")
    folder = tempfile.TemporaryDirectory(prefix="pydsc-vpi-")
    copies = [Path(shutil.copy(Path(source), folder.name)).name for source in sources]
    run("iverilog-vpi", "--name=myhdl", *copies, folder=Path(folder.name))
    return folder
