"""Lists what a commit offers to programs, for test_promises.py to hold later ones to.

    python tests/released/surface.py 0ab6f87 > tests/released/0ab6f87.json

A listing is {section: {group: {name: details}}}. griffe finds the Python names, attributes set in
`__init__` among them. All else is asked of the running code: the script unpacks the commit, and
runs itself there.
"""

import contextlib
import functools
import importlib
import inspect
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import griffe

PACKAGES = ("drivers", "dsp", "models", "monitor")
_PLAIN = (bool, int, float, str, type(None))


def python_names():
    modules, listing = [griffe.load(name, search_paths=[_root()]) for name in PACKAGES], {}
    for module in modules:
        modules += [one for one in module.members.values() if not one.is_alias and one.is_module]
        if not module.name.startswith("_"):
            listing[module.path] = {name: describe(module.path, name) for name in _names(module)}
    return listing


def describe(module, name):
    """`(parameters)` of what is called, a list of the words in a collection, else "".

    None if there is no such name.
    """
    try:
        found = functools.reduce(getattr, name.split("."), importlib.import_module(module))
    except ImportError:
        return None
    except AttributeError:
        return "" if _is_set_on_instances(module, name) else None
    if isinstance(found, tuple | list | dict) and all(type(one) is str for one in found):
        return sorted(found) if isinstance(found, dict) else list(found)
    if inspect.isclass(found) and hasattr(found, "model_rebuild"):
        found.model_rebuild()  # until its first use, a deferred model shows only `**data`
    if inspect.isroutine(found) or inspect.isclass(found):
        with contextlib.suppress(ValueError, TypeError):  # a built-in, such as an exception's
            return _parameters(inspect.signature(found))
    return ""


def commands():
    """Each argument by its place, and each flag, with whether it is required."""
    import typer

    from monitor.cli.main import _build_app

    found, listing = [("lathewatch", typer.main.get_command(_build_app("")))], {}
    for path, command in found:
        found += [(f"{path} {name}", one) for name, one in getattr(command, "commands", {}).items()]
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        listing[path] = {f"argument {n}": one.required for n, one in enumerate(arguments, 1)}
        for one in command.params:
            if one not in arguments:
                listing[path] |= dict.fromkeys((*one.opts, *one.secondary_opts), one.required)
    return listing


def inputs():
    """The keys of the settings and of the bus's commands, and the words that each may take."""
    from pydantic import TypeAdapter

    from monitor.core import commands
    from monitor.settings.schema import Settings

    listing = {}
    requests = TypeAdapter(commands.Command).json_schema()
    for group, schema in (("settings", Settings.model_json_schema()), ("bus", requests)):
        keys = listing[group] = {}
        for key, words in _schema_keys(schema, schema["$defs"], ""):
            keys.setdefault(key, []).extend(words)
    return listing


def messages():
    """The keys of each kind, from a cut, a measurement, a breakage, a new edge and a daemon."""
    from monitor.core.commands import parse_command
    from monitor.daemon.assembly import assemble
    from monitor.settings.schema import Settings
    from tests.support.bench import Bench, breaking, healthy

    bench = Bench().play(healthy(4.0))
    bench.command("measure", wear_mm=0.1)
    bench.play(breaking(4.0))
    said = [bench.status()]
    bench.command("new_edge")
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        bus = {name: f"ipc://{folder}/{name}" for name in ("pub", "control")}
        settings = Settings(data_dir=folder, bus=bus, screen={"enabled": False})
        snapshot = assemble(settings, False, stack).hub.obey(
            parse_command(b'{"command":"snapshot"}')
        )
    listing = {"snapshot": dict.fromkeys(snapshot, "")}
    for message in (*said, *bench.messages(), snapshot["status"]):
        listing.setdefault(message["kind"], {}).update(dict.fromkeys(_keys(message, ""), ""))
    return listing


def routes():
    text = "".join(path.read_text() for path in sorted(_root().glob("monitor/screen/*.py")))
    return {"screen": dict.fromkeys(re.findall(r'(?:Route|Mount)\(\s*"([^"]*)"', text), "")}


SECTIONS = {
    "python": python_names,
    "commands": commands,
    "inputs": inputs,
    "messages": messages,
    "routes": routes,
}


def _root():
    return Path(importlib.import_module("monitor").__file__).parents[1]


def _names(parent, prefix=""):
    for name, member in _members(parent).items():
        if name.startswith("_") or name == "model_config":
            continue
        if member is None:
            yield prefix + name
        elif member.is_alias:
            if name in (getattr(parent, "exports", None) or ()):
                yield name
        elif not member.is_module:
            yield prefix + name
            if member.is_class:
                yield from _names(member, f"{prefix}{name}.")


def _is_set_on_instances(module, name):
    owner, _, attribute = name.rpartition(".")
    try:
        kind = functools.reduce(getattr, owner.split("."), importlib.import_module(module))
    except AttributeError:
        return False
    ours = [base for base in kind.__mro__ if base.__module__.startswith(PACKAGES)]
    return any(attribute in _members(_source(base.__module__)[base.__qualname__]) for base in ours)


def _members(parent):
    """griffe's names, and those that it misses: the targets of `a, b = ...`."""
    target = r"self\.\w+" if parent.is_class else r"\w+"
    indent = " +" if parent.is_class else ""
    lines = re.findall(rf"^{indent}((?:[\w.]+, )+[\w.]+) = ", parent.source, re.MULTILINE)
    unpacked = [name.removeprefix("self.") for line in lines for name in re.findall(target, line)]
    return dict.fromkeys(unpacked) | parent.members


@functools.cache
def _source(module):
    path, lines = Path(sys.modules[module].__file__), griffe.LinesCollection()
    lines[path] = path.read_text().splitlines()
    return griffe.visit(module, path, path.read_text(), lines_collection=lines)


def _parameters(signature):
    """As in Python, with no annotations, and with `...` for a default that is no plain value."""
    bare = []
    for one in signature.parameters.values():
        is_plain = one.default is one.empty or type(one.default) in _PLAIN
        bare.append(one.replace(annotation=one.empty, default=one.default if is_plain else ...))
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def _schema_keys(schema, definitions, path):
    schema = definitions[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    properties = schema.get("properties", {})
    if tag := properties.get("command", properties.get("kind", {})).get("const"):
        path += f"[{tag}]"
    if path:
        yield path, list(map(str, schema.get("enum", [])))
    for choice in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from _schema_keys(choice, definitions, path)
    if isinstance(each := schema.get("additionalProperties"), dict):
        yield from _schema_keys(each, definitions, f"{path}.*")
    for name, inner in properties.items():
        yield from _schema_keys(inner, definitions, f"{path}.{name}".lstrip("."))


def _keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield path + key
            yield from _keys(inner, f"{path}{key}.")
    elif isinstance(value, list) and value:
        yield from _keys(value[0], path)


def _print_listing():
    def group_lines(groups):
        return ",\n".join(f"{json.dumps(key)}: {json.dumps(groups[key])}" for key in sorted(groups))

    sections = (f'"{name}": {{\n{group_lines(make())}\n}}' for name, make in SECTIONS.items())
    print("{\n" + ",\n".join(sections) + "\n}")


def _list_commit(commit):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        command = [sys.executable, Path(__file__).resolve()]
        subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": folder}, check=True)


if __name__ == "__main__":
    _list_commit(sys.argv[1]) if sys.argv[1:] else _print_listing()
