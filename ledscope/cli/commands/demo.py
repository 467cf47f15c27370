"""`ledscope demo`: a tour of the samples."""

import shlex
import sys
from pathlib import Path

import click

from ledscope.cli import output
from ledscope.cli.commands.view import view
from ledscope.cli.options import Setup, examples
from ledscope.errors import LedscopeError
from ledscope.report.page import Span, dim, wrap

_TOUR = "is32fl3236a-faulty"


def _samples() -> dict[str, Path]:
    package = Path(__file__).parents[2]
    folder = package / "_samples" if (package / "_samples").is_dir() else package.parent / "samples"
    return {path.stem: path for path in sorted(folder.glob("*.sr"))}


@click.command(epilog=examples("demo", "demo is32fl3248-chain-healthy", "demo --copy samples"))
@click.argument("sample", default=_TOUR, metavar="[SAMPLE]")
@click.option("--list", "listing", is_flag=True, help="Name the samples.")
@click.option(
    "--copy",
    "folder",
    type=click.Path(path_type=Path, file_okay=False),
    help="Copy the samples and their scripts to this folder.",
)
@click.pass_context
def demo(context: click.Context, sample: str, listing: bool, folder: Path | None) -> None:
    """A tour, on a synthesised sample."""
    samples = _samples()
    if listing:
        output.show([name] for name in samples)
    elif folder is not None:
        _copy(samples, folder)
    elif sample not in samples:
        raise LedscopeError(f"there is no sample '{sample}': use one of {', '.join(samples)}")
    else:
        _tour(samples[sample])
        if (
            sys.stdin.isatty()
            and sys.stdout.isatty()
            and click.confirm("\nOpen it in the TUI?", True)
        ):
            context.invoke(view, capture=str(samples[sample]))


def _copy(samples: dict[str, Path], folder: Path) -> None:
    from ledscope.files import replacing

    sources = [path.with_suffix(suffix) for path in samples.values() for suffix in (".sr", ".bus")]
    for source in sources:
        target = folder / source.name
        if target.exists() and target.read_bytes() != source.read_bytes():
            raise LedscopeError(f"{target} exists and differs: copy to another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for source in (source for source in sources if not (folder / source.name).exists()):
        with replacing(folder / source.name) as file:
            file.write(source.read_bytes())
    output.show([[f"Copied {len(samples)} samples and their scripts to {folder}"]])


def _tour(path: Path) -> None:
    from ledscope.report import listing, text
    from ledscope.report.why import why_lines

    analysis, width = Setup().analyse(str(path), notes=False), output.width()
    analysis.name = path.name

    def step(caption: str, *command: str) -> None:
        prompt = Span(f"$ ledscope {shlex.join(command)}", "green", bold=True)
        output.show([[], *wrap(caption, width), [prompt], []])

    step("This capture is synthesised, not taken from hardware. First, the report:", path.name)
    output.show(text.report(analysis, width))
    step("What the chip was told, a row a transaction. The first few:", "decode", path.name)
    output.show(listing.events(analysis.events[:8], 0, detail=False, fold=False))
    outputs = [(s.device, out) for s in analysis.state().devices for out in s.outputs]
    device, led = min(outputs, key=lambda pair: pair[1].lit)
    name = led.name if len(analysis.devices) == 1 else f"{device.position}:{led.name}"
    step("Any output can explain itself:", "why", path.name, name)
    output.show(why_lines(analysis.why(name), width))
    closing = (
        f"To try these yourself: ledscope demo --copy samples; ledscope view samples/{path.name}"
    )
    output.show([[], [dim(closing)]])
