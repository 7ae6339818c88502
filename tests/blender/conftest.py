import pytest

import pliant

bpy = pytest.importorskip("bpy")


@pytest.fixture(scope="session", autouse=True)
def extension():
    pliant.register()
    yield
    pliant.unregister()


@pytest.fixture(autouse=True)
def empty_file(extension):
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
