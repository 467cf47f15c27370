"""Recognises a file by its content and hands it to the module for its format."""

import importlib
import re
from pathlib import Path

from ledscope.capture import sigrok
from ledscope.capture.archive import Archive
from ledscope.capture.base import Capture, Request
from ledscope.capture.text import HEAD, PROMPT, TextFile, heading_key, is_text
from ledscope.errors import LedscopeError

_ZIP_MEMBERS = {"meta.json": "waveforms.sal", "header": "waveforms.dsl"}
_BINARY_STARTS = {
    rb"<SALEAE>": "waveforms.logic2",
    rb"\0{7}\x01\x49|\xfe\0\0\0.{5}\0\0.{6}\x1f\x8b": "waveforms.fst",
}
_NOT_READ = {
    rb".{0,64}Data save2": "a Logic 1.x .logicdata file, which ledscope does not read: "
    "open it in Logic 1.x and export the raw data as CSV or VCD",
    rb"(?:<\?xml.*?</settings>\s{0,8})?kvdat": "a Kingst .kvdat file, which ledscope does not "
    "read: open it in KingstVIS and export the data as CSV",
    rb"GHDLwave": "a GHW file, which ledscope does not read: simulate with --vcd or --fst",
    rb"\x1f\x8b\x08|\xfd7zXZ\0|7z\xbc\xaf|\x28\xb5\x2f\xfd|BZh\d1AY|Rar!\x1a": (
        "compressed: unpack it first"
    ),
}
# Matched against each line without its `#` comment, since a bus script's comments may say anything.
_LINES = {
    r"^\s*\$(?:date|version|timescale|scope|var|comment)(?:\s|$)": "waveforms.vcd",
    r"\b(?:i2c|smbus)_(?:write|read|reply|result):\s+i2c-\d": "logs.ftrace",
    r'(?:^|[:,;\t|]|\d-\d+ )[\s"]*(?:address|data) (?:write|read):\s': "logs.annotations",
    r"^\W*\d+-\d+\s.*:\s+start\s*$": "logs.annotations",
    r":\s*(?:(?:mosi|miso) (?:data|transfers?|bits)|bits):\s": "logs.annotations",
    r"^\W*(?:\d+-\d+\s+)?spi-\d+:\s+[0-9a-f]": "logs.annotations",
    r'[,;\t|][\s"]*(?:setup (?:write|read) to \[|(?:mosi|miso): ?\S)': "logs.results_list",
    r'[,;\t|][\s"]*(?:write|read) transaction': "logs.beagle",
    r"^\W*start\W+(?:write|read)\W+[\d.e+]+\W+n?ack\W*$": "logs.i2cdriver",
    r"^\W*(?:write|read) to 0x[0-9a-f]+ (?:ack|nak)\b": "logs.logic2_terminal",
    r"\[ ?0x[0-9a-f]{2}[-+]|\[0x[0-9a-f]{2}\][-+]|0x\[[0-9a-f]{2}\]": "logs.bus_pirate",
}
_HEADINGS = {
    r"(?=.*type).*starttime": "logs.data_table",
    r"(?=.*time).*packetid": "logs.analyser_export",
    r"(?=.*analyzername).*decodedprotocolresult": "logs.results_list",
    r"(?=.*timens).*\d(?:spim|i.c)": "logs.annotations",
}
_COMMAND = re.compile(r"(?:^|[\s/;&(`$>='\"])i2c(?:set|get|transfer|dump)[\s'\"]", re.IGNORECASE)
_SCRIPT = re.compile(r"\s*(?:[wr]\d+@\w|(?:wait|repeat)\s+[\d.]|pin\s+\w)", re.IGNORECASE)
_JSON = re.compile(
    r'(?://.*\n)?\s*(?:\{\s*["}]|\[\s*(?:[{"\]]|\[\s*[-0-9"][^xX]|-?[0-9.]+\s*[,\]]))'
)
# Text that is refused, by a pattern in its first lines.
_OTHER_TEXTS = {
    r"(?i)\A\s*<(?:\?xml|!doctype|html)": "is XML or HTML, which ledscope does not read: "
    "export the capture as CSV or VCD",
    r"(?m)^\W*0 +1 +2 +3 .* f +0123456789abcdef": "is the output of i2cdump, which does not show "
    "the chip's address: put the command above it, like `i2cdump -y 1 0x3c`",
    r"(?m)^# i2c(?:set|get|transfer|dump) -y": "has commands only after `#`, which starts a "
    "comment: remove those prompts",
    r"(?i)m:s\.ms\.us": "is a Total Phase export with no I2C transactions: "
    "for SPI, capture the bus with a logic analyser",
}


class UnknownFormat(LedscopeError):
    """The file is readable, but none of the formats here claims it."""


def open_capture(request: Request) -> Capture:
    path = request.path
    try:
        if path.is_dir():
            return _open_folder(request)
        if path.exists() and not path.is_file():
            raise LedscopeError(
                f"{path} is not an ordinary file: save it first, or pipe raw samples to `-`"
            )
        with path.open("rb") as file:
            head = file.read(HEAD)
    except OSError as error:
        raise LedscopeError(f"cannot read {path}: {error.strerror}") from error
    if not head:
        raise LedscopeError(f"{path} is empty: save the capture again")
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _open_archive(request, Archive(path))
    for start, module in _BINARY_STARTS.items():
        if re.match(start, head, re.DOTALL):
            return _read(module, request)
    _refuse_unsupported(path, head)
    if is_text(head):
        return _open_text(request, TextFile(path, head))
    if request.rate is None:
        raise _unknown(path)
    return _read("waveforms.raw", request)


def is_text_capture(text: TextFile) -> bool:
    """Whether the first lines are those of a waveform or a log. The rest is not read."""
    from ledscope.capture.waveforms.csv_layout import find_layout

    try:
        return bool(_text_format(text.head) or find_layout(text))
    except LedscopeError:  # a table, but not one of levels or volts
        return False


def _open_text(request: Request, text: TextFile) -> Capture:
    head = "\n".join(text.head)
    if _JSON.match(head):
        if re.search(r'"(?:CaptureChannels|PreTriggerSamples)"', head):
            return _read("waveforms.lac", request)
        raise UnknownFormat(
            f"{text.path} is JSON, of which ledscope reads only LogicAnalyzer's .lac: "
            "export the capture as CSV or VCD"
        )
    if found := _text_format(text.head):
        return _read(found, request, text)
    from ledscope.capture.waveforms.csv_layout import find_layout

    if layout := find_layout(text):
        return _read("waveforms.csv_table", request, text, layout)
    for pattern, cause in _OTHER_TEXTS.items():
        if re.search(pattern, head):
            raise UnknownFormat(f"{text.path} {cause}")
    raise _unknown(text.path)


def _unknown(path: Path) -> UnknownFormat:
    return UnknownFormat(
        f"{path} is not a capture that ledscope reads: save it as .sr, .sal or .dsl, "
        "export it as VCD or CSV, or give --rate if it is raw binary samples"
    )


def _read(module: str, *arguments: object) -> Capture:
    """Readers are imported on demand, because start-up time counts."""
    capture: Capture = importlib.import_module(f"ledscope.capture.{module}").read(*arguments)
    return capture


def _open_folder(request: Request) -> Capture:
    from ledscope.capture.waveforms.siblings import only_capture_in

    folder = request.path
    binary = any(folder.glob("digital_*.bin"))
    others = [] if binary else [folder / "analog.csv", only_capture_in(folder)]
    for table in (folder / "digital.csv", *others):
        if table and table.is_file():
            return open_capture(request._replace(path=table))
    return _read("waveforms.logic2", request)


def _open_archive(request: Request, archive: Archive) -> Capture:
    if "metadata" in archive.members:
        return sigrok.read(request, archive)
    for member, module in _ZIP_MEMBERS.items():
        if member in archive.members:
            return _read(module, request, archive)
    if archive.members.keys() & {"xl/workbook.xml", "content.xml"}:
        raise LedscopeError(f"{request.path} is a spreadsheet: save it as CSV")
    raise LedscopeError(
        f"{request.path} is a zip archive but not a .sr, .sal or .dsl capture: unpack it first"
    )


def _refuse_unsupported(path: Path, head: bytes) -> None:
    for start, cause in _NOT_READ.items():
        # These layouts are not published, so their extensions count too.
        named = path.suffix.lower() in (".logicdata", ".kvdat") and path.suffix.lower() in cause
        if named or re.match(start, head, re.DOTALL):
            raise LedscopeError(f"{path} is {cause}")


def _text_format(head: list[str]) -> str | None:
    lines = [PROMPT.sub("", line[:400]).partition("#")[0] for line in head]
    lines = [line for line in lines if line.strip()]
    for line in lines[:50]:
        for pattern, module in _HEADINGS.items():
            if re.search(r"[,;\t|]", line) and re.match(pattern, heading_key(line)):
                return module
    for pattern, module in _LINES.items():
        if any(map(re.compile(pattern, re.IGNORECASE).search, lines)):
            return module
    whole = re.sub(r"\\\s*\n", " ", "\n".join(lines)).split("\n")
    if any(map(_SCRIPT.match, whole)):
        return None
    if any(map(_COMMAND.search, whole)):
        return "logs.i2c_tools"
    return "logs.ftrace" if head[0].startswith("# tracer: ") else None
