"""Lists what a program may rely on, as one fact a line.

To record a release, run this with that release's Python:

    python tests/release/surface.py > tests/release/VERSION.txt
"""

import inspect
import io
import json
import re
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import click

import ledscope
from ledscope import cli, testing

SAMPLES = Path(__file__).parents[2] / "samples"
STEMS = ("is32fl3236a", "is32fl3265a", "is32fl3248-chain", "is32fl3726a-chain")
# These lead to the analyser's own workings, whose types are not exported.
WORKINGS = {"timeline", "timelines", "model", "description", "definition", "item", "buses", "view"}
MOST_OF_A_KIND = 12  # objects that are looked at, for each sample


def _arguments(name, function):
    parameters = inspect.signature(function).parameters.values()
    for place, each in enumerate(parameters):
        yield f"{name}({each.name})"
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name}({each.name}) is argument {place}"
        if each.default is not each.empty:
            yield f"{name}({each.name}) defaults to {each.default!r}"


def _is_ours(value):
    return type(value).__module__.startswith("ledscope")


def _attributes(path, value, visits):
    """Of an object and of all that it leads to. A type that is not exported goes by its path."""
    if not _is_ours(value):
        for item in value[:MOST_OF_A_KIND] if isinstance(value, list | tuple) else ():
            yield from _attributes(f"{path}[]", item, visits)
        return
    if type(value).__name__ in ledscope.__all__:
        path = type(value).__name__
    visits[path] = visits.get(path, 0) + 1
    if visits[path] > MOST_OF_A_KIND:
        return
    if isinstance(value, tuple):
        yield f"{path} unpacks as {', '.join(value._fields)}"
    for name in (name for name in dir(value) if not name.startswith("_")):
        member, attribute = f"{path}.{name}", getattr(value, name)
        if inspect.ismethod(attribute):
            yield f"{member}()"
            yield from _arguments(member, attribute)
        elif not inspect.isroutine(attribute):
            yield member
            if attribute is not None and not _is_ours(attribute):
                yield f"{member} is {type(attribute).__name__}"
            if name not in WORKINGS:
                yield from _attributes(member, attribute, visits)


def api_facts():
    for module in (ledscope, testing):
        for name in module.__all__:
            yield f"{module.__name__}.{name}"
            if inspect.isfunction(exported := getattr(module, name)):
                yield from _arguments(name, exported)
    yield from _attributes("", ledscope.MockBus(), {})
    for stem in STEMS:
        healthy, faulty = (ledscope.analyse(path) for path in _pair(stem))
        device = faulty.devices[0]
        results = [faulty, faulty.state(), faulty.events[0], ledscope.compare(healthy, faulty)]
        results += [faulty.history("OUT1", device), faulty.why("OUT1", device=device)]
        yield from _attributes("", results, {})


def _pair(stem):
    return SAMPLES / f"{stem}-healthy.sr", SAMPLES / f"{stem}-faulty.sr"


def _options(name, command):
    yield name
    for option in (each for each in command.params if isinstance(each, click.Option)):
        for flag in (*option.opts, *option.secondary_opts):
            yield f"{name} {flag}{'' if option.is_flag else ' VALUE'}"
            yield from (f"{name} {flag} {each}" for each in getattr(option.type, "choices", ()))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for each in command.list_commands(context):
            yield from _options(f"{name} {each}", command.get_command(context, each))


def command_facts():
    group = next(each for each in vars(cli).values() if isinstance(each, click.Group))
    return _options("ledscope", group)


def _keys(path, value):
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _keys(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from _keys(f"{path}[]", item)
    elif value is not None:
        yield f"{path} is {'number' if type(value) in (int, float) else type(value).__name__}"


def _records(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()):
        cli.run([*map(str, arguments), "--json"])
    return [json.loads(line) for line in out.getvalue().splitlines()]


def json_facts():
    commands = [["chips"]]
    for stem in STEMS:
        healthy, faulty = _pair(stem)
        commands += [[name, faulty] for name in ("report", "check", "info", "bus", "state")]
        commands += [["decode", faulty, "--detail"], ["diff", healthy, faulty]]
        commands += [["why", faulty, "0:OUT1" if "chain" in stem else "OUT1"]]
    for name, *rest in commands:
        for record in _records(name, *rest):
            yield from _keys(f"{name} --json: ", record)


def code_facts():
    """From the reference page, which `make docs` makes from the codes themselves."""
    page = Path(ledscope.__file__).parents[1] / "docs" / "findings.md"
    codes = re.findall(r"^(?:#+|\|) \[?`([a-z0-9-]+)`", page.read_text(encoding="utf-8"), re.M)
    return (f"finding {code}" for code in codes)


def facts():
    return {*api_facts(), *command_facts(), *json_facts(), *code_facts()}


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
