"""`ledscope plugins`: the protocol decoders for PulseView and sigrok-cli."""

from pathlib import Path

import click

from ledscope.cli import output
from ledscope.cli.options import chip_file_option, examples

folder_option = click.option(
    "--dir",
    "folder",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The decoders' folder. Default: where PulseView looks for your own.",
)


@click.group(
    epilog=examples("plugins install", "plugins status", "plugins uninstall"),
    no_args_is_help=False,
)
def plugins() -> None:
    """Set up the decoders for PulseView and sigrok-cli."""


@plugins.command()
@folder_option
@chip_file_option
def install(folder: Path | None, chip_files: tuple[str, ...]) -> None:
    """Install the decoders, or bring them up to date."""
    from ledscope.sigrok import folders

    place = folder or folders.default_folder()
    names, edited, broken = folders.install(place, chip_files)
    for name, problem in broken.items():
        output.complain("warning", f"the decoder {name} was left as it is: {problem}")
    for path, kept in edited.items():
        output.complain("warning", f"{path} had been edited: your version is kept as {kept.name}")
    advice = "Restart PulseView to load them."
    if place.resolve() != folders.default_folder().resolve():
        advice = f"Start PulseView or sigrok-cli with SIGROKDECODE_DIR set to {place.resolve()}."
    output.show([[f"Installed in {place}:"], [f"  {', '.join(names)}"], [advice]])


@plugins.command()
@folder_option
@chip_file_option
def status(folder: Path | None, chip_files: tuple[str, ...]) -> int:
    """Check the decoders. Exits with 1 unless all are ready."""
    from ledscope.sigrok import folders

    place = folder or folders.default_folder()
    problems = folders.status(place, chip_files)
    rows = [[f"  {name:<12} {problem or 'ready'}"] for name, problem in problems.items()]
    output.show([[f"In {place}:"], *rows])
    if not any(problems.values()):
        return 0
    where = " with the same options" if folder or chip_files else ""
    output.show([[f"Run `ledscope plugins install`{where}."]])
    return 1


@plugins.command()
@folder_option
def uninstall(folder: Path | None) -> None:
    """Remove the files that install wrote, and no others."""
    from ledscope.sigrok import folders

    place = folder or folders.default_folder()
    removed, kept = folders.uninstall(place)
    output.show([[f"Removed from {place}: {', '.join(removed) or 'nothing'}"]])
    output.show([f"Kept {path}: it is not as ledscope wrote it."] for path in kept)


@plugins.command(hidden=True)
def serve() -> None:
    """Answer a decoder. One that finds ledscope on the PATH starts it with this command."""
    from ledscope.sigrok.server import main

    main()
