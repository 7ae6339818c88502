"""Apply: how long it takes, how a drag follows, what the maps cost, and how Cycles sees the result without Pliant.

The arguments name the parts to run: match, speed, maps, eevee. Those that judge run in a Python that never imports it.
"""

import importlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests/blender"))
OUTPUTS, DRAWS, SIDE = ("IMAGES", "NODES"), 2, 384


def judge(folder: Path, how: str) -> None:
    import bpy

    baking = importlib.import_module("baking")
    for path in sorted(folder.glob("*.blend")):
        bpy.ops.wm.open_mainfile(filepath=str(path))
        assert "pliant" not in sys.modules
        if how == "cycles":
            np.save(path.with_suffix(".npy"), baking.colours(bpy.data.objects["Sheet"], (SIDE, SIDE), 5))
            continue
        scene, tree = bpy.context.scene, bpy.data.objects["Sheet"].active_material.node_tree
        surface = tree.nodes["Principled BSDF"]
        tree.links.new(surface.inputs["Base Color"].links[0].from_socket, surface.inputs["Emission Color"])
        surface.inputs["Emission Strength"].default_value = 1
        scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
        scene.camera.data.type, scene.camera.data.ortho_scale, scene.camera.location = "ORTHO", 3, (1.5, 1.5, 2)
        scene.collection.objects.link(scene.camera)
        scene.render.resolution_x = scene.render.resolution_y = 3 * SIDE
        scene.eevee.taa_render_samples, scene.view_settings.view_transform = 1, "Standard"
        scene.render.filepath, scene.render.dither_intensity = str(path.with_suffix(".png")), 0
        bpy.ops.render.render(write_still=True)
        pixels = np.reshape(bpy.data.images.load(scene.render.filepath).pixels[:], (SIDE, 3, SIDE, 3, 4))
        np.save(path.with_suffix(".npy"), pixels.mean(axis=(1, 3))[::-1, :, :3])


def dressed(graph: object, output: str, projection: str = "UV") -> tuple[object, float]:
    import bpy

    from pliant.node_tree import convert

    bpy.ops.wm.read_homefile(use_empty=True)
    importlib.import_module("baking").sheet()
    tree, began = convert.new_tree(graph, "Pattern"), time.perf_counter()
    bpy.ops.pliant.apply(tree=tree.name, output=output, projection=projection)
    return tree, time.perf_counter() - began


def matches(names: list[str], draws: int, how: str) -> None:
    import bpy

    from pliant.benchmarks.common import random_target, scores
    from pliant.engine.graph.parameters import values_of
    from pliant.engine.pattern.copies import CompiledPattern
    from pliant.engine.pattern.render import picture_of
    from pliant.node_tree.results import applied

    with tempfile.TemporaryDirectory() as name:
        folder, truths, notes = Path(name), {}, {}
        for preset, seed in ((preset, seed) for preset in names for seed in range(draws)):
            graph = random_target(preset, seed + int(os.environ.get("FIRST_SEED", 0)))[0]
            truths[preset, seed] = picture_of(CompiledPattern(graph), values_of(graph), SIDE, SIDE, (0, 0, 3, 3))
            for output in OUTPUTS:
                dressed(graph, output)
                notes[preset] = notes.get(preset, set()) | set(applied.notes.values()) - {""}
                bpy.ops.wm.save_as_mainfile(filepath=str(folder / f"{preset}-{seed}-{output}.blend"))
        subprocess.run([sys.executable, __file__, "judge", name, how], check=True, stdout=subprocess.DEVNULL)
        for preset in names:
            least = [
                min(
                    scores().match(truths[preset, seed][..., :3], np.load(folder / f"{preset}-{seed}-{output}.npy"))
                    for seed in range(draws)
                )
                for output in OUTPUTS
            ]
            print(f"| {how} | {preset} | {least[0]:.3f} | {least[1]:.3f} | {'; '.join(notes[preset])} |", flush=True)


def speed(names: list[str]) -> None:
    """The least of three. The baseline is Add Pattern, which makes a curve and one picture."""
    import bpy

    from pliant.engine.pattern import presets
    from pliant.engine.pattern.shader import shader_of
    from pliant.node_tree import refresh

    def event(tree: object) -> float:
        (pattern, values), times = refresh.compiled(tree), []
        slot = next(pattern.slots[p.symbols[0]] for p in pattern.parameters if p.name.startswith("spacing"))
        for step in range(1, 12):
            began = time.perf_counter()
            refresh.refresh(tree, draft=True, known=(pattern, values + 1e-3 * step * (np.arange(len(values)) == slot)))
            bpy.context.view_layer.update()
            times.append(time.perf_counter() - began)
        return float(np.median(times))

    def baseline(name: str) -> float:
        bpy.ops.wm.read_homefile(use_empty=True)
        began = time.perf_counter()
        bpy.ops.pliant.add_pattern(preset=name)
        return time.perf_counter() - began

    print("| preset | Add Pattern, s | images, s | nodes, s | drag images, ms | drag nodes, ms | nodes | stack |")
    for name in names:
        row, drags, shader = [min(baseline(name) for _ in range(3))], [], shader_of(presets.build(name), name)
        for output in OUTPUTS:
            runs = [dressed(presets.build(name), output) for _ in range(3)]
            row.append(min(seconds for _, seconds in runs))
            drags.append(1000 * event(runs[-1][0]))
        cells = [*(f"{t:.2f}" for t in row), *(f"{t:.0f}" for t in drags), shader.group.size, shader.stack]
        print(f"| {name} |", *(f"{cell} |" for cell in cells), flush=True)


def maps(names: list[str]) -> None:
    """Each in a process of its own, for its memory. The baseline is the colour picture alone."""
    print("| preset | colour alone, s | all maps, s | peak, MB |")
    for name in names:
        found = json.loads(subprocess.check_output([sys.executable, __file__, "one-set", name]))
        print(f"| {name} | {found[0]:.2f} | {found[1]:.2f} | {found[2]:.0f} |", flush=True)


def one_set(name: str) -> None:
    import pliant

    with tempfile.TemporaryDirectory() as folder:
        arguments = f"preset:{name}", f"{folder}/out.png"
        times = [
            min(pliant.render(*arguments, size=(2048, 2048), tile=both, maps=both)["seconds"] for _ in range(2))
            for both in (False, True)
        ]
    print(json.dumps([*times, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def main(parts: list[str]) -> None:
    import pliant
    from pliant.engine.pattern import presets

    names = list(presets.descriptions())
    if "maps" in parts:  # Before this process grows, since a child's peak starts from its parent's.
        maps(names)
    importlib.import_module("bpy")
    pliant.register()
    if "speed" in parts:
        speed(names)
    if "match" in parts:
        matches([name for name in names if name != "rosette"], DRAWS, "cycles")
    if "eevee" in parts:
        matches(["bricks"], 1, "eevee")


if __name__ == "__main__":
    if sys.argv[1:2] == ["judge"]:
        judge(Path(sys.argv[2]), sys.argv[3])
    elif sys.argv[1:2] == ["one-set"]:
        one_set(sys.argv[2])
    else:
        main(sys.argv[1:] or ["maps", "speed", "match", "eevee"])
    sys.stdout.flush()
    os._exit(0)
