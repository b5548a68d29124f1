"""The railway as a graph: stations, sections and what runs on them."""

from models.network.network import Network, Section

__all__ = ["Network", "Section"]
