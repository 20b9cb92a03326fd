"""What users' programs may rely on. Whatever `public_surface.txt` lists must keep working."""

import dataclasses
import importlib
import inspect
import pkgutil
from pathlib import Path

import click

import fasteeg_kernels
from fasteeg.cli import main

KERNELS = [module.name for module in pkgutil.iter_modules(fasteeg_kernels.__path__)]
MODULES = ["fasteeg", "fasteeg.simulate", "fasteeg.sklearn"]
MODULES += [f"fasteeg_kernels.{name}" for name in KERNELS if not name.startswith("_")]


def signature(function):
    found = inspect.signature(getattr(function, "py_func", function))
    parameters = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    return inspect.Signature(parameters)


def python_surface():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            yield f"{path}{signature(value)}" if callable(value) and not is_error else path
            if dataclasses.is_dataclass(value):
                yield from (
                    f"{path}.{k}" for k, v in vars(value).items() if isinstance(v, property)
                )
                methods = (
                    k for k, v in inspect.getmembers(value, inspect.isfunction) if k[0] != "_"
                )
                yield from (f"{path}.{k}{signature(getattr(value, k))}" for k in methods)


def command_surface(command, path):
    for option in command.params:
        default = option.default if isinstance(option.default, str | int | float | list) else ""
        yield f"{path} {' '.join(option.opts + option.secondary_opts)} {default or ''}".strip()
        if isinstance(option.type, click.Choice):
            yield from (f"{path} {option.opts[-1]}={choice}" for choice in option.type.choices)
    for name, child in getattr(command, "commands", {}).items():
        yield from command_surface(child, f"{path} {name}")


def surface():
    return [*python_surface(), *command_surface(main, "$ fasteeg")]


def test_names_signatures_and_flags_are_the_pinned_ones():
    pinned = (Path(__file__).parent / "public_surface.txt").read_text().splitlines()
    assert set(surface()) == set(pinned)
