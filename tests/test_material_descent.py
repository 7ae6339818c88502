"""The thesis's losses and optimisers. VGG19 is tested on random weights, and ResNet on trained ones."""

import http.server
import os
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from pliant import PliantError
from pliant.engine.material.compiled import CompiledShader
from pliant.engine.material.descent import Renderer
from pliant.engine.material.fit import fit_shader
from pliant.engine.material.losses import gram_matrices, squared_bins
from pliant.engine.material.options import MaterialSettings
from pliant.engine.material.shader import Parameter, Shader
from pliant.engine.material.target import Target
from pliant.engine.material.unknowns import Unknowns
from pliant.engine.material.vgg import Vgg


def shader_of(*nodes, **free):
    """Nodes are (type, settings, inputs, output). An input is a name from `free`, a list of numbers, or "last"."""
    built, last = [], None
    for kind, settings, inputs, output in nodes:
        sources = {
            name: last
            if given == "last"
            else {"parameters": [given]}
            if isinstance(given, str)
            else {"constant": given}
            for name, given in inputs.items()
        }
        built.append({"name": kind, "type": kind, "settings": settings, "inputs": sources})
        last = {"node": len(built) - 1, "output": output}
    return Shader("Test", built, last, True, {name: Parameter(name, name, "", *rest) for name, rest in free.items()})


UV = ("TexCoord", {"sheet": [0, 0, 0, 1]}, {}, "UV")


def plain(hue=0.1, value=0.5):
    node = ("CombineColor", {"mode": "HSV"}, {"Red": "hue", "Green": [0.8], "Blue": "value"}, "Color")
    return shader_of(node, hue=(hue, 0, 1, "turn"), value=(value, 0, 1))


def checker(scale):
    inputs = {"Vector": "last", "Scale": "scale", "Color1": [0.8] * 3, "Color2": [0.05] * 3}
    return shader_of(UV, ("TexChecker", {}, inputs, "Color"), scale=(scale, 2, 8))


def clouds():
    inputs = {"Vector": "last", "Lacunarity": [2], "Scale": "scale", "Detail": "detail", "Roughness": "rough"}
    settings = {"noise_dimensions": "3D", "noise_type": "FBM", "normalize": True}
    free = {"scale": (4.3, 1, 9, "log"), "detail": (1.4, 0, 2), "rough": (0.6, 0, 1), "warp": (0.4, 0, 1)}
    return shader_of(UV, ("TexNoise", settings, inputs | {"Distortion": "warp"}, "Color"), **free)


def target_of(shader, side=48):
    compiled = CompiledShader(shader, soft=True)
    return Target(compiled.render(compiled.unknowns.start, side, side, 1 / side), "target")


@pytest.fixture(scope="module")
def network():
    torch.manual_seed(0)
    convolution, relu = partial(torch.nn.Conv2d, kernel_size=3, padding=1), torch.nn.ReLU
    layers = convolution(3, 64), relu(), convolution(64, 64), relu(), torch.nn.MaxPool2d(2), convolution(64, 128)
    return torch.nn.Sequential(*layers)


@pytest.fixture
def weights(network, tmp_path):
    torch.save({f"features.{name}": tensor for name, tensor in network.state_dict().items()}, tmp_path / "vgg.pth")
    return str(tmp_path / "vgg.pth")


def test_the_tape_s_gradient_is_autograd_s_and_the_true_slope():
    compiled, seeds = CompiledShader(clouds()), torch.tensor(np.random.default_rng(0).normal(size=(3, 9, 12)))
    gradients = []
    for eager in (False, True):
        units = torch.tensor(compiled.unknowns.start, requires_grad=True)
        (Renderer(compiled, 12, 9, eager=eager)(units, 0) * seeds).sum().backward()
        gradients.append(units.grad.numpy())

    def total(units):
        return (compiled.render(units, 12, 9).transpose(2, 0, 1) * seeds.numpy()).sum()

    slopes = [
        (total(compiled.unknowns.start + h) - total(compiled.unknowns.start - h)) / 2e-6 for h in 1e-6 * np.eye(4)
    ]
    assert gradients[0] == pytest.approx(gradients[1]) and gradients[0] == pytest.approx(slopes, rel=1e-4)


def test_bins_and_pixels_are_the_closed_forms_and_pass_over_what_is_transparent():
    first, second = torch.rand(2, 3, 12, 8, generator=torch.Generator().manual_seed(0))
    mask, gap = torch.ones(12, 8), first - second
    assert squared_bins(first, mask, 1)(second) == pytest.approx(float((gap**2).mean()))
    assert squared_bins(first, mask, 4)(second) == pytest.approx(
        float((gap.reshape(3, 3, 4, 2, 4).mean((2, 4)) ** 2).mean())
    )
    mask[5:] = 0
    spoilt = torch.where(mask > 0, first, 9.0)
    assert squared_bins(spoilt, mask, 1)(second) == pytest.approx(float((gap[:, :5] ** 2).mean()))
    assert squared_bins(spoilt, mask, 5)(first) == 0


@pytest.mark.parametrize("form", ["pth", "safetensors", "download"])
def test_the_gram_loss_is_the_thesis_s_formula(form, network, weights, tmp_path, monkeypatch):
    if form == "safetensors":
        weights = str(tmp_path / "vgg.safetensors")
        pytest.importorskip("safetensors.torch").save_file(network.state_dict(), weights)
    if form == "download":
        handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
        monkeypatch.setenv("PLIANT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
            threading.Thread(target=server.handle_request, daemon=True).start()
            weights = f"http://127.0.0.1:{server.server_port}/vgg.pth"
            Vgg(weights, [0], "cpu")  # Later uses find it in the cache.
    pictures, layers, factors = torch.rand(2, 3, 16, 16), (0, 2, 4, 5), (1, 2, 3, 4)
    normalised = (pictures - torch.tensor([[[0.485]], [[0.456]], [[0.406]]])) / torch.tensor(
        [[[0.229]], [[0.224]], [[0.225]]]
    )
    expected = 0
    for layer, factor in zip(layers, factors, strict=True):
        a, b = network[: layer + 1](normalised).flatten(2).detach().double().numpy()
        expected += factor * ((a @ a.T - b @ b.T) ** 2).sum() / (4 * a.size**2)
    loss = gram_matrices(pictures[0], torch.ones(16, 16), Vgg(weights, layers, "cpu"), factors)
    assert float(loss(pictures[1])) == pytest.approx(expected, rel=1e-3)


class RunsCode:
    def __reduce__(self):
        return print, ("this ran",)


def test_bad_weights_are_named_and_never_run(weights, tmp_path, capsys):
    torch.save({"features.0.weight": RunsCode()}, tmp_path / "code.pth")
    (tmp_path / "text.pth").write_text("not weights")
    for name in ("code.pth", "text.pth", "absent.pth"):
        with pytest.raises(PliantError, match=name):
            Vgg(str(tmp_path / name), [0], "cpu")
    with pytest.raises(PliantError, match=r"features\.7\.weight"):
        Vgg(weights, [7], "cpu")
    assert "this ran" not in capsys.readouterr().out


@pytest.mark.parametrize(("loss", "optimiser"), [("mse", "adam"), ("bins", "rmsprop"), ("vgg", "adam")])
def test_descent_finds_a_colour_the_short_way_round_the_hues(loss, optimiser, weights):
    options = MaterialSettings(
        loss=loss, optimiser=optimiser, iterations=120, rate=0.01, weights=weights, layers=[0, 1]
    )
    fitted = fit_shader(plain(0.06, 0.5), target_of(plain(0.93, 0.35), 16), options)
    assert fitted.values == pytest.approx({"hue": 0.93, "value": 0.35}, abs=0.02)
    assert not any(0.3 < step["hue"] < 0.7 for step in fitted.path)


def test_the_iteration_limit_and_the_threshold_stop_it():
    target = target_of(plain(0.2, 0.3), 16)
    assert len(fit_shader(plain(), target, MaterialSettings(loss="mse", iterations=5)).losses) == 7
    losses = fit_shader(plain(), target, MaterialSettings(loss="mse", iterations=500, threshold=1e-3)).losses
    assert losses[-1] <= 1e-3 < min(losses[:-2]) and len(losses) < 50


def test_softened_edges_move_where_hard_ones_cannot():
    target, found = target_of(checker(4)), {}
    for hard in (False, True):
        found[hard] = fit_shader(
            checker(4.45), target, MaterialSettings(loss="mse", iterations=60, rate=0.01, hard_edges=hard)
        )
    assert found[False].values["scale"] == pytest.approx(4, abs=0.03) and found[True].values["scale"] == 4.45


@given(st.lists(st.floats(0, 1), min_size=5, max_size=5), st.lists(st.booleans(), min_size=4, max_size=4))
def test_every_setting_keeps_ranges_and_the_order_of_stops(units, locks):
    stops = [Parameter(f"s{n}", "", "", 0.2 * n + 0.1, 0, 1, locked=lock, ramp="ramp") for n, lock in enumerate(locks)]
    unknowns = Unknowns([*stops, Parameter("size", "", "", 3, 0.5, 40, "log")])
    values = {stop.name: stop.value for stop in stops} | unknowns.values(np.array(units[: len(unknowns)]))
    places = [values[stop.name] for stop in stops]
    assert places == sorted(places) and 0.5 <= values["size"] <= 40


@pytest.mark.parametrize(
    "given",
    [{"loss": "l1"}, {"iterations": -1}, {"rate": float("nan")}, {"betas": [0.9]}, {"loss": "vgg"}, {"layers": [40]}],
)
def test_bad_options_are_named(given):
    with pytest.raises(PliantError, match=next(iter(given))):
        MaterialSettings(**given)


def test_without_blender_the_command_says_how_to_get_it(tmp_path):
    script = "import sys; sys.modules['bpy'] = None; from pliant.cli import main; sys.exit(main())"
    words = [sys.executable, "-c", script, "add-material", "wood", "-o", tmp_path / "wood.blend"]
    finished = subprocess.run(words, capture_output=True, text=True, env=os.environ | {"PLIANT_BLENDER_PATH": ""})
    assert finished.returncode == 2 and "pliant[blender]" in finished.stderr and not list(tmp_path.iterdir())


def test_descent_on_a_trained_resnet_finds_the_size_of_a_noise(hub):
    start, truth = clouds(), clouds()
    truth.set_values({"scale": 8})
    start.lock(["detail", "rough", "warp"])
    options = MaterialSettings(loss="resnet", download=True, iterations=40)
    try:
        fitted = fit_shader(start, target_of(truth, 64), options)
    except PliantError as error:
        pytest.skip(str(error))
    assert fitted.values["scale"] == pytest.approx(8, abs=1) and fitted.losses[-1] < 0.3 * fitted.losses[0]


def test_a_model_that_is_no_resnet_is_named(tmp_path):
    pytest.importorskip("safetensors.torch").save_file({"other": torch.zeros(1)}, tmp_path / "model.safetensors")
    for model, cause in ((str(tmp_path), "not a plain ResNet"), ("nobody/nothing", "--download")):
        with pytest.raises(PliantError, match=cause):
            fit_shader(plain(), target_of(plain(), 16), MaterialSettings(loss="resnet", model=model))
