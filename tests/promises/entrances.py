"""The commands, settings and routes."""

import dataclasses
import inspect
from typing import get_args, get_type_hints

import typer.main
from promises.spelling import alternatives, as_choices, is_ours, need, need_of_field, spell
from pydantic import BaseModel

from filmroom.cli import app
from filmroom.settings import Settings
from filmroom.web.access import access_of
from filmroom.web.app import _ROUTERS


def _type(hint):
    return f"type {spell(hint, as_choices)}"


def commands(command=None, key="filmroom"):
    """Each with the words that call it. Groups too."""
    command = command or typer.main.get_command(app)
    yield key, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{key} {name}")


def command_facts():
    facts = {}
    for key, command in commands():
        facts[key] = ["command"]
        declared = inspect.signature(command.callback).parameters if command.params else {}
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        for one in command.params:
            kinds = spell(declared[one.name].annotation, as_choices).removesuffix(" | None")
            traits = [need(one.required, one.default), f"type {kinds}"]
            if one in arguments:
                facts[f"{key} #{arguments.index(one) + 1}"] = traits
            else:
                facts |= {f"{key} {flag}": traits for flag in (*one.opts, *one.secondary_opts)}
    return facts


def setting_facts():
    return {
        name: [need_of_field(field) if name != "data" else "optional", _type(field.annotation)]
        for name, field in Settings.model_fields.items()
    }


def route_facts():
    facts = {}
    for route in (route for router in _ROUTERS for route in router.routes):
        access = access_of(route)
        for method in route.methods:
            if _is_between_our_pages(method, route.path_format, access):
                continue
            key = f"{method} {route.path_format}"
            facts[key] = [f"least role {access.role or 'none'}"]
            if not access.page:
                facts[key].append(f"status {route.status_code or 200}")
            facts |= _parameters(key, route.dependant)
            if route.response_model:
                facts |= _value(f"{key} answer", route.response_model, None)
    return facts


def _is_between_our_pages(method, path, access):
    """Forms, and what the viewer's own script reads. They change with the pages."""
    is_viewers = path.startswith("/studies/{study_key}/viewer/") or path.endswith(".css")
    return is_viewers or (access.page and method != "GET")


def _parameters(key, dependant):
    facts = {}
    for inner in dependant.dependencies:
        facts |= _parameters(key, inner)
    for place in ("path", "query", "header", "body"):
        for one in getattr(dependant, f"{place}_params"):
            field = one.field_info
            if place == "path" and field.annotation is str:
                continue
            is_whole = place in ("query", "body") and _models(field.annotation)
            name = f"{key} {place}" + f".{one.alias}" * (not is_whole)
            facts |= _value(name, field.annotation, need_of_field(field))
    return facts


def _value(key, hint, needed, within=()):
    """`needed` is None in an answer."""
    facts = {key: [*[needed] * bool(needed), _type(hint)]}
    for model in sorted(_models(hint) - set(within), key=lambda model: model.__name__):
        for name, inner, inner_need in _fields(model, is_answer=not needed):
            facts |= _value(f"{key}.{name}", inner, needed and inner_need, (*within, model))
    return facts


def _models(hint):
    found = set()
    for one in alternatives(hint):
        if isinstance(one, type) and is_ours(one):
            found |= {one} if as_choices(one) == "object" else set()
        else:
            found = found.union(*map(_models, get_args(one)))
    return found


def _fields(model, *, is_answer):
    if issubclass(model, BaseModel):
        for name, field in model.model_fields.items():
            yield field.alias or name, field.annotation, need_of_field(field)
        for name, field in model.model_computed_fields.items() if is_answer else ():
            yield field.alias or name, field.return_type, None
    elif dataclasses.is_dataclass(model):
        for field in dataclasses.fields(model):
            default = None if field.default is dataclasses.MISSING else field.default
            is_required = field.default is field.default_factory is dataclasses.MISSING
            yield field.name, get_type_hints(model)[field.name], need(is_required, default)
    else:
        yield from ((name, hint, need(True)) for name, hint in get_type_hints(model).items())
