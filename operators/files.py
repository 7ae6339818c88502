"""Graphs, pictures, SVG files and meshes, in and out."""

from pathlib import Path
from typing import Any

from bpy.props import BoolProperty, EnumProperty

from ..engine.base.notes import collected
from ..engine.graph.json_format import read_graph, write_graph
from ..engine.graph.task import GraphOptions
from ..engine.pattern.task import RenderOptions
from ..engine.tasks.declaration import check_files
from ..node_tree import changes, convert, refresh
from ..node_tree.results.images import drawn_image
from ..node_tree.results.patterns import window_of
from .add import put_in_scene
from .base import Browsing, OnTree, Reporting, file_filter, hidden_text, node_with
from .properties import property_for
from .solid.export import ExportsSolid

_SUFFIXES = ".png", ".svg", ".stl", ".obj", ".3mf"


class _Saving(Browsing, OnTree):
    __annotations__ = {"check_existing": BoolProperty(default=True, options={"HIDDEN"})}

    def suffix(self: Any) -> str:
        return f".{self.file_type.lower()}"

    def check(self: Any, _context: Any) -> bool:
        """Keeps the browser's file name in step with the format."""
        path = Path(self.filepath)
        if not path.name or self.filepath.endswith(("/", "\\")) or path.suffix.lower() == self.suffix():
            return False
        self.filepath = (
            self.filepath.removesuffix(path.suffix if path.suffix.lower() in _SUFFIXES else "") + self.suffix()
        )
        return True


class Render(_Saving, Reporting):
    """Save the pattern as an SVG file with true curves, or as a PNG picture"""

    bl_idname = "pliant.render"
    bl_label = "Export Pattern"
    tree_kind = "pattern"

    __annotations__ = file_filter("*.svg;*.png") | {
        "file_type": EnumProperty(
            name="Format",
            description="The file name's ending decides",
            items=[("SVG", "SVG", "Curves"), ("PNG", "PNG", "Pixels")],
        ),
        "size": property_for(RenderOptions, "size", {"SKIP_SAVE"}, description="In pixels; 0 takes the image's", min=0),
        **{name: property_for(RenderOptions, name, {"SKIP_SAVE"}) for name in ("tile", "maps")},
    }

    def run(self, context: Any) -> None:
        from ..engine.pattern.render import framing, render_file, render_maps, size_for

        tree = self.chosen_tree(context)
        window = window_of(tree)
        own = size_for(window, tree.resolution)
        scale = max(self.size[0] / own[0], self.size[1] / own[1]) or 1
        size = [asked or max(1, round(side * scale)) for asked, side in zip(self.size, own, strict=True)]
        check_files(RenderOptions(graph="", output=self.path()))
        pattern, values = refresh.compiled(tree)
        width, height, window = framing(size, window)
        warnings = []
        if self.tile or self.maps:
            warnings = render_maps(pattern, values, self.path(), (width, height), window, self.tile, self.maps)[
                "warnings"
            ]
        else:
            render_file(pattern, values, self.path(), width, height, window)
        self.conclude(f"Saved {Path(self.path()).name}", warnings)


class ExportMesh(ExportsSolid, _Saving, Reporting):
    """Save the solid as a closed mesh, in its own axes and at its shown size"""

    bl_idname = "pliant.mesh"
    bl_label = "Export Solid"
    tree_kind = "solid"


class ExportGraph(_Saving, Reporting):
    """Save the tree as a graph file, which the command line also reads"""

    bl_idname = "pliant.export_graph"
    bl_label = "Export Graph"

    __annotations__ = file_filter("*.json")

    def suffix(self) -> str:
        return ".json"

    def run(self, context: Any) -> None:
        tree = self.chosen_tree(context)
        convert.take_in_sources(tree)
        write_graph(convert.graph_of(tree), self.path())
        self.report({"INFO"}, f"Saved {Path(self.path()).name}")


class ImportGraph(Browsing, Reporting):
    """Add a pattern or a solid from a graph file"""

    bl_idname = "pliant.import_graph"
    bl_label = "Import Graph"
    stage = "solid"
    bl_options = {"UNDO"}

    __annotations__ = file_filter("*.json") | {
        "trust_scripts": property_for(GraphOptions, "trust_scripts", {"SKIP_SAVE"})
    }

    def run(self, context: Any) -> None:
        tree = convert.new_tree(read_graph(self.path()), Path(self.path()).stem, self.trust_scripts)
        put_in_scene(context, tree)
        if tree.error:
            self.report({"WARNING"}, tree.error)


class LoadMotif(Browsing, OnTree, Reporting):
    """Take a Motif node's artwork from an SVG file"""

    bl_idname = "pliant.load_motif"
    bl_label = "Open SVG"
    bl_options = {"UNDO"}

    __annotations__ = file_filter("*.svg;*.svgz") | {
        "node": hidden_text("The Motif node's name; the first one if empty")
    }

    def run(self, context: Any) -> None:
        from ..engine.geometry.svg.files import read_motif

        tree = self.chosen_tree(context, editing=True)
        node = node_with(tree, "artwork", self.node, "Motif")
        artwork, notes = read_motif(self.path())
        with changes.unmarked():
            node.curve, node.artwork = None, artwork
        refresh.refresh(tree)
        if notes:
            self.report({"WARNING"}, f"{Path(self.path()).name}: {'; '.join(notes)}")


class ImportSvgImage(Browsing, Reporting):
    """Draw an SVG file into an image, which Fit, Trace, Expand and Synthesize can then take as their picture"""

    bl_idname = "pliant.import_svg_image"
    bl_label = "Import SVG as Image"
    bl_options = {"UNDO"}

    __annotations__ = file_filter("*.svg;*.svgz")

    def run(self, context: Any) -> None:
        with collected() as warnings:
            image = drawn_image(self.path())
        image.use_fake_user = True
        self.conclude(f"Added the image '{image.name}'", warnings)


CLASSES = (Render, ExportMesh, ExportGraph, ImportGraph, LoadMotif, ImportSvgImage)
