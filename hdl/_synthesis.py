"""What a core costs on an iCE40 UP5K, by Yosys and nextpnr."""

import json
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from . import _convert, _tools
from ._bench import bench
from ._designs import Design, ports
from ._front import dealing

TARGET_MHZ = 24


@dataclass(frozen=True)
class Cost:
    """What `synthesise` found.

    Attributes
    ----------
    luts, flip_flops, ram_blocks, dsp_blocks : int
        Of the core alone.
    logic_cells : int
        After placement, with a register on every port, as there are too few pins for them all.
    megahertz : float
        The highest clock after routing, with those registers.
    clocks_per_sample : float
        Simulated, without stalls. For the turbo encoder, per bit. Each block is asked for a quarter
        of its length in parity.
    """

    luts: int
    flip_flops: int
    ram_blocks: int
    dsp_blocks: int
    logic_cells: int
    megahertz: float
    clocks_per_sample: float


def synthesise(core: Design) -> Cost:
    """Synthesise, place and route a core."""
    for tool in ("yosys", "nextpnr-ice40"):
        _tools.find(tool)
    with tempfile.TemporaryDirectory(prefix="pydsc-") as name:
        folder = Path(name)
        _convert.write(core, folder)
        (folder / "shell.v").write_text(_shell(core))
        script = f"read_verilog {core.name}.v shell.v; synth_ice40 -top shell -json all.json"
        _tools.run("yosys", "-q", "-p", script, folder=folder)
        module = json.loads((folder / "all.json").read_text())["modules"][core.name]
        device = ("--up5k", "--package", "sg48", "--freq", TARGET_MHZ, "--timing-allow-fail")
        files = ("--json", "all.json", "--report", "report.json")
        _tools.run("nextpnr-ice40", *device, *files, "--seed", 1, folder=folder)
        report = json.loads((folder / "report.json").read_text())
    kinds = Counter(cell["type"][:6] for cell in module["cells"].values())
    return Cost(
        luts=kinds["SB_LUT"],
        flip_flops=kinds["SB_DFF"],
        ram_blocks=kinds["SB_RAM"],
        dsp_blocks=kinds["SB_MAC"],
        logic_cells=report["utilization"]["ICESTORM_LC"]["used"],
        megahertz=min(clock["achieved"] for clock in report["fmax"].values()),
        clocks_per_sample=clocks_per_sample(core),
    )


def clocks_per_sample(core: Design) -> float:
    """Time a whole window, block or frame that follows another."""
    given = core.parameters
    unit = given.get("window") or given.get("length") or given.get("count") or 100
    stream = "bits" if "bits" in core.inputs else "samples"
    with bench(core, "myhdl") as opened:
        opened.send(stream, [0] * (3 * unit))
        if "settings" in core.inputs:
            opened.send("settings", [0, 256] * 48)
        if "requests" in core.inputs:
            length = given.get("length") or dealing(unit).code.length
            opened.send("requests", [length // 4, 0] * 3 * given.get("depth", 1))
        # The front takes a cell or two of the next frame early, so time from mid-frame.
        first = unit // 2 if "settings" in core.inputs else unit + unit // 2
        while len(opened.passed[stream]) <= first + unit:
            opened.run(64)
        return (opened.passed[stream][first + unit] - opened.passed[stream][first]) / unit


def _shell(core: Design) -> str:
    """Feed the inputs from a shift register, and fold the outputs into another."""
    inward, outward = ports(core)
    del inward["clock"]
    links, widths = [".clock(clock)"], []
    for bus, signals in (("fed", inward), ("given", outward)):
        place = 0
        for name, signal in signals.items():
            links.append(f".{name}({bus}[{place + len(signal) - 1}:{place}])")
            place += len(signal)
        widths.append(place)
    return f"""
module shell(input clock, input serial_in, output serial_out);
  reg [{widths[0] - 1}:0] fed;
  reg [{widths[1] - 1}:0] folded;
  wire [{widths[1] - 1}:0] given;
  always @(posedge clock) begin
    fed <= {{fed, serial_in}};
    folded <= (folded << 1) ^ given;
  end
  assign serial_out = folded[{widths[1] - 1}];
  (* keep_hierarchy *) {core.name} core({", ".join(links)});
endmodule
"""
