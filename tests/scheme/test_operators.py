import numpy as np
import pytest

from parswe.scheme.operators import Operators
from tests.domains import DOMAINS, rough_model
from tests.scheme.identities import residuals
from tests.support import difference


def dense(matrix, columns):
    return np.column_stack([matrix @ column for column in np.eye(columns)])


@pytest.mark.parametrize("domain", DOMAINS)
def test_the_identities_of_the_discrete_calculus(each_engine, domain):
    with rough_model(each_engine, domain) as model:
        for name, residual in residuals(model).items():
            assert residual < 1e-13, name


def test_operators_are_petsc_matrices(each_engine):
    with rough_model(each_engine, "sphere") as model:
        gradient = Operators(model.scheme.metrics).gradient
        kind = gradient.mat.getType() if each_engine.name == "petsc" else gradient.format
        assert kind == {"petsc": "seqaij", "serial": "csr"}[each_engine.name]


def test_a_streamfunction_that_varies_along_a_wall_has_divergence(engine):
    with rough_model(engine, "box") as model:
        ops = Operators(model.scheme.metrics)
        on_wall = np.random.default_rng(0).normal(size=ops.edges.owned_count)
        divergence = ops.divergence @ (ops.wall_gradient @ on_wall)
        assert np.array_equal(divergence != 0, model.subdomain.topology.coast >= 0)


@pytest.mark.parametrize(("domain", "holes"), [("sphere", 0), ("squares", 0), ("torus", 2)])
def test_fields_without_divergence_or_curl_are_gradients(engine, domain, holes):
    """The lemmas' converse, by counting dimensions. It needs a simply connected domain."""
    with rough_model(engine, domain) as model:
        ops, rank = Operators(model.scheme.metrics), np.linalg.matrix_rank
        cells, edges, vertices = (s.owned_count for s in (ops.cells, ops.edges, ops.vertices))
        without_curl = edges - rank(dense(ops.vertex_curl, edges))
        without_divergence = edges - rank(dense(ops.divergence, edges))
        assert without_curl == rank(dense(ops.gradient, cells)) + holes
        assert without_divergence == rank(dense(ops.vertex_skew_gradient, vertices)) + holes


@pytest.mark.parametrize("domain", ["sphere", "box", "squares"])
@pytest.mark.parametrize("kernels", [None, "matrices"])
def test_the_nambu_bracket_is_the_papers(engine, domain, kernels):
    """The bracket as the paper prints it, with edge means in its curl term, for ψ = 0 on walls."""
    with rough_model(engine, domain, scheme={"kernels": kernels}) as model:
        gradient = model.hamiltonian.gradient(model.flow)
        gradient.potentials.velocity_potential[:] = 0
        rate = model.dynamics.new_state()
        model.scheme.bracket.tendencies(gradient, rate.fields)

        ops = Operators(model.scheme.metrics)
        psi, q = gradient.potentials.streamfunction, gradient.potential_vorticity
        grad, mean = (lambda a: ops.gradient @ a), (lambda a: ops.cell_to_edge @ a)

        def skew(a):
            return ops.vertex_skew_gradient @ (ops.cell_to_vertex @ a) - ops.wall_gradient @ mean(a)

        curl = ops.vertex_to_cell @ (ops.vertex_curl @ (mean(q) * grad(psi) - mean(psi) * grad(q)))
        divergence = ops.divergence @ (mean(psi) * skew(q) - mean(q) * skew(psi))
        product = ops.edge_to_cell @ (skew(q) * grad(psi) - skew(psi) * grad(q))
        assert difference(rate.vorticity, (curl + divergence) / 6 + product / 3) < 1e-12
