"""Every task that can be a job of a batch."""

from ..expand.task import expand, train_lora
from ..graph.task import drag, presets
from ..identify.task import identify
from ..implicit.task import mesh
from ..material.make.task import make_material
from ..material.task import add_material, fit_material
from ..pattern.fit.task import fit
from ..pattern.task import render
from ..rectify.task import rectify
from ..setup.task import doctor
from ..texton.task import synthesize
from ..trace.task import trace

JOBS = {
    task.__name__: task
    for task in (
        identify,
        presets,
        render,
        fit,
        drag,
        mesh,
        trace,
        rectify,
        add_material,
        fit_material,
        make_material,
        synthesize,
        expand,
        train_lora,
        doctor,
    )
}
