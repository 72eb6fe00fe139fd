import numpy as np
import pytest
from hypothesis import given, settings, strategies
from numpy.testing import assert_array_equal

from partition import assess, cell_graph, partition_graph, split


def squares(side):
    """The graph and the squares of a lattice of side × side cells."""
    number = np.arange(side**2).reshape(side, side)
    corners = [number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]]
    polygons = np.stack(corners, axis=2).reshape(-1, 4)
    links = np.stack([polygons, np.roll(polygons, 1, axis=1)], axis=2).reshape(-1, 2)
    return cell_graph(side**2, links), polygons


@pytest.mark.parametrize("parts", [1, 2, 3, 4, 16])
def test_parts_are_even_compact_and_repeatable(parts):
    graph, polygons = squares(40)
    ranks = partition_graph(graph, parts)
    quality = assess(graph, polygons, ranks, parts)
    assert quality.owned.sum() == 1600 and quality.imbalance < 1.04
    # Equal squares would cut 2 (√parts − 1) lines of 40 edges.
    assert quality.edge_cut <= 1.5 * 80 * (np.sqrt(parts) - 1)
    assert_array_equal(partition_graph(graph, parts), ranks)


def test_more_parts_than_cells_leaves_some_empty():
    graph, polygons = squares(2)
    quality = assess(graph, polygons, partition_graph(graph, 6), 6)
    assert quality.owned.tolist() == [1, 1, 1, 1, 0, 0]
    assert quality.halo.tolist() == [3, 3, 3, 3, 0, 0]


def test_the_quality_of_strips_is_counted_exactly():
    graph, polygons = squares(6)
    quality = assess(graph, polygons, np.repeat([0, 1, 1, 1, 2, 2], 6), 3)
    assert quality.owned.tolist() == [6, 18, 12]
    assert quality.halo.tolist() == [6, 12, 6]
    assert quality.neighbours.tolist() == [1, 2, 1]
    assert (quality.edge_cut, quality.imbalance) == (12, 1.5)


@settings(max_examples=40)
@given(strategies.lists(strategies.integers(0, 4), min_size=25, max_size=25))
def test_a_piece_holds_its_cells_and_exactly_the_polygons_that_touch_them(ranks):
    (graph, polygons), ranks = squares(5), np.array(ranks)
    pieces = list(split(graph, polygons, ranks, 6))
    assert len(pieces) == 6
    for rank, piece in enumerate(pieces):
        touching = np.flatnonzero((ranks[polygons] == rank).any(axis=1))
        assert_array_equal(np.sort(piece.cells[: piece.owned_count]), np.flatnonzero(ranks == rank))
        assert_array_equal(np.sort(piece.polygons), touching)
        assert_array_equal(np.sort(piece.cells), np.unique(polygons[touching]))
        assert_array_equal(piece.cells[piece.corners], polygons[piece.polygons])
