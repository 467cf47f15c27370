"""`ledscope plugins`: the protocol decoders for PulseView, DSView and sigrok-cli."""

import os
from pathlib import Path

import click

from ledscope.cli import output
from ledscope.cli.options import chip_file_option, examples

folder_option = click.option(
    "--dir",
    "folder",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The decoders' folder. Default: PulseView's, and DSView's if that is installed.",
)


@click.group(
    epilog=examples("plugins install", "plugins status", "plugins uninstall"),
    no_args_is_help=False,
)
def plugins() -> None:
    """Set up the decoders for PulseView, DSView and sigrok-cli."""


@plugins.command()
@folder_option
@chip_file_option
def install(folder: Path | None, chip_files: tuple[str, ...]) -> None:
    """Install the decoders, or bring them up to date."""
    from ledscope.sigrok import folders, places

    for place in places.all_folders(folder):
        if folder is None and places.is_dsview_folder(place) and not os.access(place, os.W_OK):
            advice = f'ledscope plugins install --dir "{place}"'
            output.show([["For DSView, run this with an administrator's rights:"], [f"  {advice}"]])
            continue
        names, edited, broken = folders.install(place, chip_files)
        for name, problem in broken.items():
            output.complain("warning", f"the decoder {name} was left as it is: {problem}")
        for path, kept in edited.items():
            words = f"{path} had been edited: your version is kept as {kept.name}"
            output.complain("warning", words)
        advice = f"Start PulseView or sigrok-cli with SIGROKDECODE_DIR set to {place.resolve()}."
        if places.is_dsview_folder(place):
            advice = "Restart DSView to load them."
        elif place.resolve() == places.default_folder().resolve():
            advice = "Restart PulseView to load them."
        output.show([[f"Installed in {place}:"], [f"  {', '.join(names)}"], [advice]])


@plugins.command()
@folder_option
@chip_file_option
def status(folder: Path | None, chip_files: tuple[str, ...]) -> int:
    """Check the decoders. Exits with 1 unless all are ready."""
    from ledscope.sigrok import folders

    ready = True
    for place in folders.in_use(folder):
        problems = folders.status(place, chip_files)
        rows = [[f"  {name:<12} {problem or 'ready'}"] for name, problem in problems.items()]
        output.show([[f"In {place}:"], *rows])
        ready &= not any(problems.values())
    if ready:
        return 0
    where = " with the same options" if folder or chip_files else ""
    output.show([[f"Run `ledscope plugins install`{where}."]])
    return 1


@plugins.command()
@folder_option
def uninstall(folder: Path | None) -> None:
    """Remove the files that install wrote, and no others."""
    from ledscope.sigrok import folders

    for place in folders.in_use(folder):
        removed, kept = folders.uninstall(place)
        output.show([[f"Removed from {place}: {', '.join(removed) or 'nothing'}"]])
        output.show([f"Kept {path}: it is not as ledscope wrote it."] for path in kept)


@plugins.command(hidden=True)
def serve() -> None:
    """Answer a decoder. One that finds ledscope on the PATH starts it with this command."""
    from ledscope.sigrok.server import main

    main()
