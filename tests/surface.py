"""Describes the public surface as plain data. Run as a script, it prints the description."""

import inspect
import json
import os
from argparse import SUPPRESS

import pliant
from pliant.cli import parser


def functions():
    def described(parameter):
        return [parameter.kind.name] + ([] if parameter.default is parameter.empty else [parameter.default])

    public = {name: getattr(pliant, name) for name in pliant.__all__ if name != "PliantError"}
    return {
        name: {key: described(p) for key, p in inspect.signature(f).parameters.items()} for name, f in public.items()
    }


def flags(parser):
    def described(action):
        default = None if action.default is SUPPRESS else action.default
        return {"default": default, "takes": action.nargs, "required": action.required}

    commands = parser._subparsers._group_actions[0].choices
    return {
        name: {
            flag: described(action)
            for place, action in enumerate(sorted(command._actions, key=lambda action: bool(action.option_strings)))
            for flag in action.option_strings or [str(place)]
        }
        for name, command in commands.items()
    }


def properties(rna):
    def described(own):
        facts = {"type": own.type}
        if own.type in ("INT", "FLOAT"):
            facts["range"] = [own.hard_min, own.hard_max]
        if own.type == "ENUM":
            facts["items"] = [[item.identifier, item.value] for item in own.enum_items]
        if hasattr(own, "default"):
            facts["default"] = list(own.default_array) if getattr(own, "is_array", False) else own.default
        return facts

    return {own.identifier: described(own) for own in rna.properties if own.is_runtime}


def in_blender():
    import bpy

    pliant.register()
    found = {name: getattr(bpy.ops.pliant, name) for name in dir(bpy.ops.pliant)}
    scene, material = bpy.context.scene, bpy.data.materials.new("Material")
    owners = [scene.pliant_textures, scene.pliant_textons, scene.pliant_expand, scene.pliant_expand.training]
    owners += [
        material.pliant_fit,
        *(bpy.data.node_groups.new("Tree", f"Pliant{kind}Tree") for kind in ("Pattern", "Solid")),
    ]
    names = "textures", "textons", "expand", "training", "material", "pattern", "solid"
    return {
        "operators": {n: properties(op.get_rna_type()) for n, op in found.items() if "INTERNAL" not in op.bl_options},
        "settings": {name: properties(owner.bl_rna) for name, owner in zip(names, owners, strict=True)},
    }


if __name__ == "__main__":
    print(json.dumps({"functions": functions(), "flags": flags(parser()), **in_blender()}), flush=True)
    os._exit(0)
