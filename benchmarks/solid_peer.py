"""The mesh to a tolerance, beside Blender's Volume Cube and Volume to Mesh, on the csg preset."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np
import trimesh
from mesh_speed import exact_csg_volume, median_seconds
from scipy.spatial import cKDTree

from pliant.engine.base.arrays import Array
from pliant.engine.graph import kinds
from pliant.engine.graph.parameters import values_of
from pliant.engine.implicit.adaptive.mesh import adaptive_mesh_of
from pliant.engine.implicit.compiled import CompiledSolid

# The command's peak, from a small parent, since a child starts with its parent's.
_MEASURED = """
import json, resource, subprocess, sys
report = json.loads(subprocess.check_output([sys.executable, "-m", "pliant", *sys.argv[1:], "--json"]))
print(json.dumps(report | {"peak": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024}))
"""


def peer_object() -> tuple[Any, Any]:
    """An object whose modifier meshes csg at 256, and its Adaptivity socket."""
    group = bpy.data.node_groups.new("Peer", "GeometryNodeTree")
    group.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")

    def node(kind: str, *inputs: Any, **settings: str) -> Any:
        made = group.nodes.new(kind)
        for key, value in settings.items():
            setattr(made, key, value)
        for socket, given in zip(made.inputs, inputs, strict=False):
            if isinstance(given, bpy.types.NodeSocket):
                group.links.new(given, socket)
            else:
                socket.default_value = given
        return made

    def math(operation: str, *inputs: Any) -> Any:
        return node("ShaderNodeMath", *inputs, operation=operation).outputs[0]

    def length(*kept: int) -> Any:
        flat = point if all(kept) else node("ShaderNodeVectorMath", point, kept, operation="MULTIPLY").outputs[0]
        return node("ShaderNodeVectorMath", flat, operation="LENGTH").outputs["Value"]

    point = node("GeometryNodeInputPosition").outputs[0]
    x, y, z = node(
        "ShaderNodeSeparateXYZ", node("ShaderNodeVectorMath", point, operation="ABSOLUTE").outputs[0]
    ).outputs
    cube = math("SUBTRACT", 0.75, math("MAXIMUM", math("MAXIMUM", x, y), z))
    drills = math("MINIMUM", math("MINIMUM", length(1, 1, 0), length(1, 0, 1)), length(0, 1, 1))
    depth = math("MINIMUM", math("MINIMUM", math("SUBTRACT", 1, length(1, 1, 1)), cube), math("SUBTRACT", drills, 0.5))
    volume = node("GeometryNodeVolumeCube", depth, -1, (-0.76,) * 3, (0.76,) * 3, 256, 256, 256)
    meshing = node("GeometryNodeVolumeToMesh", volume.outputs[0])
    meshing.inputs["Threshold"].default_value = 0
    node("NodeGroupOutput", meshing.outputs[0])
    obj = bpy.data.objects["Cube"]
    obj.modifiers.new("Peer", "NODES").node_group = group
    return obj, meshing.inputs["Adaptivity"]


def ours() -> Any:
    """From the graph: compiling and finding the bounds count."""
    graph = kinds.preset("csg")
    return adaptive_mesh_of(CompiledSolid(graph).at(values_of(graph)), 256, 1e-3)


def errors(mesh: trimesh.Trimesh) -> tuple[float, float, float]:
    """The greatest and the mean from the mesh to the solid, and the greatest from its sharpest edges to the mesh."""
    x, y, z = np.abs(trimesh.sample.sample_surface(mesh, 400_000, seed=0)[0].T)
    body = np.maximum(np.sqrt(x * x + y * y + z * z) - 1, np.maximum.reduce([x, y, z]) - 0.75)
    gaps = np.abs(np.maximum(body, 0.5 - np.minimum.reduce([np.hypot(x, y), np.hypot(y, z), np.hypot(x, z)])))
    turns = np.linspace(0, 2 * np.pi, 200)
    rim: Array = np.column_stack([0.5 * np.cos(turns), 0.5 * np.sin(turns), 0 * turns + 0.75])
    near = mesh.triangles[cKDTree(rim).query(mesh.triangles_center)[0] < 0.4]
    to_rim = [
        np.linalg.norm(trimesh.triangles.closest_point(near, np.tile(p, (len(near), 1))) - p, axis=1).min() for p in rim
    ]
    return gaps.max() / 1.5, gaps.mean() / 1.5, max(to_rim) / 1.5


def row(name: str, seconds: float, mesh: trimesh.Trimesh) -> None:
    volume = abs(mesh.volume) / exact_csg_volume() - 1
    figures = " | ".join(f"{error:.5f}" for error in errors(mesh))
    print(
        f"| {name} | {seconds:.2f} | {len(mesh.faces):,} | {figures} | {volume:+.2%} |",
        flush=True,
    )


def main() -> None:
    obj, adaptivity = peer_object()

    def evaluated() -> Any:
        obj.update_tag()
        return obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data

    print(
        "| csg at 256 | Seconds | Triangles | Greatest error | Mean error | At a rim | Volume |"
        + "\n|---"
        + "|---" * 6
        + "|"
    )
    for adaptivity.default_value in (0, 0.1):
        seconds, data = median_seconds(evaluated), evaluated()
        mesh = trimesh.Trimesh(
            [v.co for v in data.vertices], [t.vertices[:] for t in data.loop_triangles], process=False
        )
        row(f"Volume to Mesh, adaptivity {adaptivity.default_value:.1g}", seconds, mesh)
    row("Pliant, tolerance 0.001", median_seconds(ours), trimesh.Trimesh(ours().vertices, ours().triangles))

    print(
        "\n| Preset | Resolution | Triangles | Deviation | `pliant mesh`, s | Peak MB |" + "\n|---" + "|---" * 5 + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        for preset, resolution in (
            ("csg", 256),
            ("csg", 1024),
            ("cup", 256),
            ("cup", 1024),
            ("house", 256),
            ("locomotive", 256),
        ):
            words = f"mesh preset:{preset} --resolution {resolution} --tolerance 0.001 -o".split()
            command = sys.executable, "-c", _MEASURED, *words, str(Path(folder) / "out.stl")
            report = sorted(
                (json.loads(subprocess.check_output(command)) for _ in range(3)), key=lambda r: r["seconds"]
            )[1]
            figures = (
                f"{report['triangles']:,} | {report['deviation']:.4f} | {report['seconds']:.2f} | {report['peak']:.0f}"
            )
            print(f"| {preset} | {resolution} | {figures} |", flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
