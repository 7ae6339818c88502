"""The public surface. fixtures/released.json lists what has been released: add to it, but never change or remove."""

import inspect
import json
import subprocess
import sys

import pytest
from support import FIXTURES

import pliant
from pliant.cli.arguments import parser

RELEASED = FIXTURES / "released.json"
_LIST_OPERATORS = """
import bpy, json, os, pliant
pliant.register()
found = {name: getattr(bpy.ops.pliant, name) for name in dir(bpy.ops.pliant)}
print(json.dumps({name: " ".join(sorted(set(op.get_rna_type().properties.keys()) - {"rna_type"}))
    for name, op in found.items() if "INTERNAL" not in op.bl_options}), flush=True)
os._exit(0)
"""


def functions():
    public = {name: getattr(pliant, name) for name in pliant.__all__ if name != "PliantError"}
    return {name: " ".join(inspect.signature(function).parameters) for name, function in public.items()}


def flags():
    commands = parser()._subparsers._group_actions[0].choices
    return {name: " ".join(sorted(command._option_string_actions)) for name, command in commands.items()}


def operators():
    pytest.importorskip("bpy")
    return json.loads(subprocess.check_output([sys.executable, "-c", _LIST_OPERATORS], text=True).splitlines()[-1])


@pytest.mark.parametrize("listing", [functions, flags, operators])
def test_what_was_released_is_still_there(listing):
    released, present = json.loads(RELEASED.read_text())[listing.__name__], listing()
    assert set(present) == set(released)
    for name, words in released.items():
        own = present[name].split()
        assert own[: len(words.split())] == words.split() if listing is functions else set(words.split()) <= set(own)


def test_every_command_is_also_a_function_and_an_operator():
    released = json.loads(RELEASED.read_text())
    commands = {name.replace("-", "_") for name in released["flags"]}
    assert commands == set(released["functions"]) - {"register", "unregister"} and commands <= set(
        released["operators"]
    )
