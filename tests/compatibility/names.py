"""Lists the names that hfvol offers, and finds those that a later version has lost."""

import dataclasses
import importlib
import inspect
import os
import re
import typing
from unittest import mock

import click
import dagster as dg
from pydantic import BaseModel

from tests.compatibility.surfaces import CHECKOUT, columns, command, instance, warehouse

METHODS_PACKAGES = ("cleaning", "evaluation", "measures", "models", "models.blend", "risk", "simulation")
# What the manual offers beyond those packages' __all__.
IN_THE_MANUAL = {
    "calendars": ["get_calendar", "CalendarOptions", "Calendar", "Session"],
    "evaluation.measurement_error": [f"variance_of_{name}" for name in ("iv", "sqrt_iv", "log_iv", "log_sqrt_iv")],
}
# These lists may grow only at their end. Any other may grow anywhere, except that of what is required.
ORDERED = ("columns", "positional")


def offered(home):
    """Lists of names, by what they are the names of. `home` has been run."""
    found = [*_library(), *_commands(command(), "hfvol"), *_settings(), *_sql(home), *_dagster(home)]
    return {key: [str(name) for name in names] for key, names in found}


def broken(released, current):
    """A line for each list of released names that the current ones do not honour."""
    faults = []
    for key, names in released.items():
        now, kind = current.get(key), key.split()[-1]
        if now is None:
            faults.append(f"{key}: gone")
        elif kind == "required":
            faults += [f"{key}: {name} is new" for name in now if name not in names]
        elif lost := [name for name in names if name not in now]:
            faults.append(f"{key}: lost {', '.join(lost)}")
        elif kind in ORDERED and now[: len(names)] != names:
            faults.append(f"{key}: the order has changed; new ones go last")
    return faults


def _library():
    for name in [*METHODS_PACKAGES, *IN_THE_MANUAL]:
        module = importlib.import_module(f"hfvol_dagster.{name}")
        members = sorted(IN_THE_MANUAL.get(name) or module.__all__)
        yield f"python {name} names", members
        for member in members:
            yield from _member(f"python {name}.{member}", getattr(module, member))
    for name, model in importlib.import_module("hfvol_dagster.models").MODELS.items():
        yield from _fields(f"model {name}", model)


def _member(key, value):
    if inspect.isclass(value):
        yield from _class(key, value)
    elif callable(value):
        yield from _arguments(key, value)
    elif isinstance(value, dict):
        yield f"{key} keys", value
    elif isinstance(value, tuple) and all(hasattr(item, "name") for item in value):
        yield f"{key} {'columns' if key.endswith('COLUMNS') else 'names'}", [item.name for item in value]


def _class(key, kind):
    if issubclass(kind, BaseModel):
        yield from _fields(key, kind)
    elif not issubclass(kind, Exception) and typing.Protocol not in kind.__bases__:
        yield from _arguments(key, kind)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("hfvol_dagster")]
    names = {name for base in ours for name in vars(base) if not name.startswith(("_", "model_"))}
    fields = {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    yield f"{key} attributes", sorted(names | fields)
    for name in sorted(names):
        if inspect.isroutine(method := getattr(kind, name, None)) and callable(method):
            yield from _arguments(f"{key}.{name}", method)


def _fields(key, kind):
    yield f"{key} keywords", kind.model_fields
    yield f"{key} required", [name for name, field in kind.model_fields.items() if field.is_required()]
    for name, field in kind.model_fields.items():
        if choices := _choices(field.annotation):
            yield f"{key}.{name} choices", choices


def _choices(annotation):
    parts = typing.get_args(annotation)
    return parts if typing.get_origin(annotation) is typing.Literal else [c for part in parts for c in _choices(part)]


def _arguments(key, function):
    named = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in named if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"{key} positional", [p.name for p in named if p.kind != p.KEYWORD_ONLY]
    yield f"{key} keywords", [p.name for p in named if p.kind != p.POSITIONAL_ONLY]
    yield f"{key} required", [p.name for p in named if p.default is p.empty]


def _commands(group, name):
    options = [p for p in group.params if isinstance(p, click.Option)]
    arguments = [p for p in group.params if isinstance(p, click.Argument)]
    yield f"command {name} flags", [flag for option in options for flag in option.opts + option.secondary_opts]
    # A user never types an argument's name, so only its place counts.
    yield f"command {name} positional", [f"{n}{'...' * (p.nargs < 0)}" for n, p in enumerate(arguments, 1)]
    required = [n for n, p in enumerate(arguments, 1) if p.required] + [p.opts[0] for p in options if p.required]
    yield f"command {name} required", required
    for option in options:
        if isinstance(option.type, click.Choice):
            yield f"command {name} {option.opts[0]} choices", option.type.choices
    if isinstance(group, click.Group):
        for own in group.list_commands(click.Context(group)):
            yield from _commands(group.get_command(click.Context(group), own), f"{name} {own}")


def _settings():
    """From the manual's reference, which is generated from the code. Another test keeps it current."""
    page = (CHECKOUT / "docs/settings.md").read_text(encoding="utf-8")
    for heading, body in re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", page, re.DOTALL | re.MULTILINE):
        yield f"settings {heading.replace('`', '')} keys", re.findall(r"^\| `([^`]+)`", body, re.MULTILINE)


def _sql(home):
    with warehouse(home) as connection:
        for table, own in columns(connection).items():
            yield f"table {table} columns", [f"{name} {kind}" for name, kind in own]
        macros = "select function_name, parameters from duckdb_functions() where not internal order by all"
        for name, parameters in connection.sql(macros).fetchall():
            yield f"macro {name} positional", parameters


def _dagster(home):
    from hfvol_dagster.definitions import defs

    with mock.patch.dict(os.environ, HFVOL_HOME=str(home)):
        repository = (defs() if callable(defs) else defs).get_repository_def()
    graph = repository.asset_graph
    with instance(home) as dagster, dg.partition_loading_context(dynamic_partitions_store=dagster):
        for key in sorted(graph.get_all_asset_keys()):
            asset, name = graph.get(key), key.to_user_string()
            yield f"asset {name} checks", sorted(check.name for check in asset.check_keys)
            partitions = asset.partitions_def.get_partition_keys() if asset.partitions_def else []
            # The dates run on to today, so the first month's stand for them all.
            yield f"asset {name} partitions", sorted(key for key in partitions if not re.match(r"20(?!24-01)", key))
    for job in sorted(repository.get_all_jobs(), key=lambda job: job.name):
        if not job.name.startswith("__"):
            yield f"job {job.name} assets", sorted(k.to_user_string() for k in job.asset_layer.executable_asset_keys)
            ops = job.run_config_schema.config_type.fields["ops"]
            yield f"job {job.name} config", sorted(path for path in _paths(ops, "ops") if ".config." in path)
    yield "dagster sensors", sorted(sensor.name for sensor in repository.sensor_defs)
    yield "dagster schedules", sorted(f"{own.name} of {own.job_name}" for own in repository.schedule_defs)


def _paths(field, path):
    yield path
    for name, inner in getattr(field.config_type, "fields", {}).items():
        yield from _paths(inner, f"{path}.{name}")
