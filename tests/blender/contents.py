"""What an open file holds of Pliant's, as plain data."""

import bpy


def _plain(value):
    if isinstance(value, bpy.types.ID):
        return value.name
    if isinstance(value, bpy.types.PropertyGroup):
        return _settings(value)
    return [_plain(part) for part in value] if hasattr(value, "__len__") and not isinstance(value, str) else value


def _settings(owner):
    return {own.identifier: _plain(getattr(owner, own.identifier)) for own in owner.bl_rna.properties if own.is_runtime}


def contents():
    scene = bpy.context.scene
    found = {key: _plain(getattr(scene, key)) for key in ("pliant_textures", "pliant_textons", "pliant_expand")}
    found |= {f"tree {tree.name}": _settings(tree) for tree in bpy.data.node_groups}
    found |= {f"material {m.name}": _plain(m.pliant_fit) for m in bpy.data.materials if m.pliant_fit.quality}
    found |= {f"image {image.name}": {"size": list(image.size)} for image in bpy.data.images}
    for obj in scene.objects:
        parts = obj.data.polygons if obj.type == "MESH" else obj.data.splines
        found[f"object {obj.name}"] = {"parts": len(parts), "tree": _plain(obj.data.pliant_tree)}
    return found
