"""Operators: they read Blender's state, call the engine, and write back."""

import bpy
from bpy.props import PointerProperty

from ..engine.tasks.shared_options import ModelAccess
from . import (
    add,
    apply,
    assets,
    drag,
    engine,
    export,
    files,
    fit,
    groups,
    icons,
    interpreter,
    job,
    link_search,
    node_preview,
    nodes,
    opening,
    solid,
    texture_preview,
    trace,
)
from .expand.drawing import Expand, ExpandToFile
from .expand.settings import ExpansionSettings, TrainingSettings
from .expand.training import TrainLora
from .material import edit, make, previews
from .material import fit as material_fit
from .material.settings import FitSettings
from .photo import flatten, marking, marks
from .photo.settings import PhotoSettings
from .properties import property_for
from .texton import panel_actions, synthesize
from .texton.settings import JoinedSample, TextonSettings
from .textures import TextureSettings

_MODULES = (
    add,
    apply,
    engine,
    export,
    files,
    fit,
    job,
    nodes,
    groups,
    node_preview,
    trace,
    edit,
    material_fit,
    make,
    synthesize,
    panel_actions,
    flatten,
    marking,
    opening,
    link_search,
    assets,
)
_SETTINGS = (
    TextureSettings,
    JoinedSample,
    TextonSettings,
    TrainingSettings,
    ExpansionSettings,
    FitSettings,
    PhotoSettings,
)
_register, _unregister = bpy.utils.register_classes_factory(
    (*_SETTINGS, Expand, ExpandToFile, TrainLora, *(cls for module in _MODULES for cls in module.CLASSES))
)
_PROPERTIES = {
    (bpy.types.Scene, "pliant_fit"): PointerProperty(type=fit.PatternFitSettings),
    (bpy.types.Scene, "pliant_trace"): PointerProperty(type=trace.PatternTraceSettings),
    (bpy.types.Image, "pliant_photo"): PointerProperty(type=PhotoSettings),
    (bpy.types.Scene, "pliant_textures"): PointerProperty(type=TextureSettings),
    (bpy.types.Scene, "pliant_textons"): PointerProperty(type=TextonSettings),
    (bpy.types.Scene, "pliant_expand"): PointerProperty(type=ExpansionSettings),
    (bpy.types.Material, "pliant_fit"): PointerProperty(type=FitSettings),
    (bpy.types.WindowManager, "pliant_expand_download"): property_for(ModelAccess, "download", {"SKIP_SAVE"}),
}


def register() -> None:
    _register()
    for (owner, name), declared in _PROPERTIES.items():
        setattr(owner, name, declared)
    for part in (interpreter, icons, drag, solid, link_search, groups, node_preview):
        part.register()


def unregister() -> None:
    for part in (node_preview, groups, link_search, solid, drag, previews, texture_preview, marks, icons, interpreter):
        part.unregister()
    for owner, name in _PROPERTIES:
        delattr(owner, name)
    _unregister()
    job.running.clear()
    opening.opened.clear()
