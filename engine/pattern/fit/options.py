"""How to fit a pattern."""

from dataclasses import dataclass

from ...tasks.options import Options, choice, random_seed, torch_device

_METHODS = {
    "fast": ("Fast", "Search within the picture's lattice"),
    "genetic": ("Genetic", "The published method, pOp: a genetic search, then Adam in torch"),
}


@dataclass(frozen=True, kw_only=True)
class FitSettings(Options):
    method: str = choice("How to search; genetic is the published method, and needs torch", _METHODS)
    device: str = torch_device("cpu", "Where the genetic method runs torch")
    seed: int = random_seed()

    @property
    def needs_torch(self) -> bool:
        return self.method == "genetic"
