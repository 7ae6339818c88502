"""Whether Blender trusts the open file's scripts."""

import bpy

_known: list[bool] = []


def forget() -> None:
    _known.clear()


def blender_runs_scripts() -> bool:
    """Python cannot read that flag, and the preference is not it: -y, -Y and Trusted Source override it.

    So this asks Blender to evaluate a driver that needs trust.
    """
    if not _known:
        scene = bpy.data.scenes.new(".pliant trust")
        try:
            scene["answer"] = 0.0
            scene.driver_add('["answer"]').driver.expression = "id(0) * 0 + 1"
            with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
                _known.append(scene.evaluated_get(bpy.context.evaluated_depsgraph_get())["answer"] == 1)
        finally:
            bpy.data.scenes.remove(scene)
    return _known[0]
