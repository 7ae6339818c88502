"""The Identify task, which Blender calls Open Picture or Mesh."""

from dataclasses import dataclass
from typing import Any

from ..base import limits
from ..base.clock import untimed
from ..base.files import FilePath
from ..geometry.mesh_text import is_mesh_file, read_triangles
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task
from ..tasks.options import Options, path

# Each subject in words, and the commands that suit it, best first.
SUBJECTS = {
    "repeat": ("A repeating pattern", ("trace", "expand", "make-material", "fit")),
    "scattered": ("Scattered things", ("synthesize", "make-material", "expand")),
    "surface": ("A surface with no repeat", ("make-material", "synthesize", "fit-material")),
    "object": ("One object on a plain ground", ("fit", "trace")),
    "mesh": ("A mesh", ("trace", "fit")),
}
_THUMBNAIL_SIDE = 160


@dataclass(frozen=True, kw_only=True)
class IdentifyOptions(Options):
    file: FilePath = path("FILE", "A picture, or an STL, OBJ or PLY mesh")


def _report(subject: str, detail: str = "") -> Report:
    words, commands = SUBJECTS[subject]
    return {"subject": subject, "description": words + detail, "commands": list(commands)}


def identify_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    """Also gives a picture's thumbnail."""
    if is_mesh_file(request["file"]):
        return _report("mesh", f" of {len(read_triangles(request['file'], limits.TARGET_TRIANGLES)[1]):,} triangles")
    with untimed():
        from ..image.photo.source import read_source
        from ..image.read import shrunk
        from .pictures import SIDE, subject_of

    source = read_source(request["file"], SIDE, {})
    return _report(subject_of(source, progress)) | {"thumbnail": shrunk(source.picture, _THUMBNAIL_SIDE)}


@task(lambda report: f"{report['description']}. Try: {', '.join(report['commands'])}")
def identify(options: IdentifyOptions, progress: Progress) -> Report:
    """Say what a picture or a mesh shows, and which commands suit it."""
    report = identify_in_memory({"file": options.file}, progress)
    report.pop("thumbnail", None)
    return report
