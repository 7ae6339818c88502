"""How long work reports on itself."""

from typing import Any

from ..arrays import Array


class Progress:
    """Hears nothing. Subclasses show it; one may raise from any method to cancel the work."""

    def advance(self, fraction: float, stage: str) -> None:
        """Called often."""

    def tell(self, **news: Any) -> None:
        """Plain data for a panel, such as the losses so far. It travels with the next `advance`."""

    def wants_preview(self) -> bool:
        """Previews cost time, so they are only made on request."""
        return False

    def preview(self, picture: Array) -> None:
        """The best result so far."""
