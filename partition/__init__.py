"""Share the cells of a mesh among ranks. Plain arrays in and out; no MPI."""

from partition.files import PartitionFileError, graph_text, ranks_text, read_ranks
from partition.graph import cell_graph, partition_graph
from partition.pieces import Piece, Quality, assess, split

__all__ = [
    "PartitionFileError",
    "Piece",
    "Quality",
    "assess",
    "cell_graph",
    "graph_text",
    "partition_graph",
    "ranks_text",
    "read_ranks",
    "split",
]
