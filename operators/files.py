"""Importing graphs and SVG files."""

from pathlib import Path
from typing import Any

from ..engine.base.notes import collected
from ..engine.graph.json_format import read_graph
from ..engine.graph.task import GraphOptions
from ..node_tree import changes, convert, refresh
from ..node_tree.results.images import drawn_image
from .add import put_in_scene
from .base import Browsing, OnTree, Reporting, file_filter, hidden_text, node_with
from .properties import property_for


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
        put_in_scene(context, tree, may_wait=self.options.is_invoke)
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


CLASSES = (ImportGraph, LoadMotif, ImportSvgImage)
