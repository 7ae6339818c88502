"""The failures that users are told about in plain words."""


class PliantError(Exception):
    """Bad input. The message names the cause."""


class TreeError(PliantError):
    """A mistake in a tree."""


class NodeError(TreeError):
    """A mistake in a tree, with the node at fault."""

    def __init__(self, node: str, cause: str) -> None:
        super().__init__(f"node '{node}': {cause}")
        self.node = node
        self.cause = cause
