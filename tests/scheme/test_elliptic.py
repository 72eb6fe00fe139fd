import numpy as np
import pytest

from parswe.cases.case import Case, Fields
from parswe.config import load_config
from parswe.errors import InputError, RunError
from parswe.mesh.assemble import assemble
from parswe.mesh.quality import is_sound
from parswe.mesh.recipe import MeshRecipe
from parswe.mesh.repair.flips import flip_edges
from parswe.model import Model
from tests.domains import LENGTH, QUADRILATERALS, TRIANGLES, domain_mesh, rough_model
from tests.support import difference

FORMS = [(d, e, k) for d in TRIANGLES for e in ("edge", "triangle") for k in ("fused", "matrices")]
FORMS += [(domain, "edge", "matrices") for domain in QUADRILATERALS]


def dense_operator(model):
    elliptic = model.elliptic
    identity = np.eye(elliptic.unknowns.count)
    columns = np.zeros_like(identity)
    for unit, column in zip(identity, columns, strict=True):
        elliptic.multiply(unit, column)
    return columns.T


class Cliffs(Case):
    """Each cell is deep or shallow at random."""

    contrast: float

    def initial(self, domain):
        random = np.random.default_rng(3)
        thickness = self.contrast ** random.integers(0, 2, len(domain.x))
        return Fields(thickness, vorticity=1e-6 * random.normal(size=len(domain.x)))


class Obtuse(MeshRecipe):
    def build(self, planet_radius):
        mesh = domain_mesh("torus")
        noise = np.random.default_rng(5).uniform(-1, 1, mesh.points.shape) * [1, 1, 0]
        points = mesh.points + 0.35 * mesh.cell_distance.min() * noise
        return flip_edges(assemble(points, mesh.polygons, mesh.surface))[0]


@pytest.mark.parametrize(("domain", "energy", "kernels"), FORMS)
def test_k_is_symmetric(engine, domain, energy, kernels):
    with rough_model(
        engine, domain, scheme={"kinetic_energy": energy, "kernels": kernels}
    ) as model:
        elliptic = model.elliptic
        vectors = np.random.default_rng(0).normal(size=(6, elliptic.unknowns.count))
        products = np.zeros_like(vectors)
        for vector, product in zip(vectors, products, strict=True):
            elliptic.multiply(vector, product)
    assert difference(vectors @ products.T, products @ vectors.T) < 1e-14


@pytest.mark.parametrize(
    ("domain", "constants"),
    [
        ("sphere", 2),
        ("box", 1),
        ("annulus", 1),
        ("torus", 2),
        ("two basins", 2),
        ("beaded torus", 1),
    ],
)
def test_the_solve_matches_a_dense_one_and_only_constants_are_free(each_engine, domain, constants):
    with rough_model(each_engine, domain) as model:
        matrix, solution = dense_operator(model), model.flow.unknowns
        source = np.zeros_like(solution)
        model.elliptic.source(model.flow.state, source)
        eigenvalues = np.linalg.eigvalsh(matrix)
        assert np.sum(eigenvalues < 1e-12 * eigenvalues[-1]) == constants
        # On a sphere the sampled velocity leaves no mean, so the source is in K's range.
        assert difference(matrix @ solution, source) < 1e-12
        means = model.scheme.metrics.basin_mean(model.flow.potentials.velocity_potential)
        assert np.abs(means).max() < 1e-14 * np.abs(solution).max()


def test_the_triangle_form_is_definite_over_cliffs_and_obtuse_triangles(engine):
    tables = {
        "mesh": Obtuse(),
        "case": Cliffs(contrast=1e4),
        "scheme": {"kinetic_energy": "triangle"},
    }
    with Model(load_config(tables), engine) as model:
        assert is_sound(model.mesh)
        assert (model.mesh.geometry.kites < 0).any()
        eigenvalues = np.linalg.eigvalsh(dense_operator(model))
    # The first two belong to constant ψ and χ.
    assert eigenvalues[2] > 1e-8 * eigenvalues[-1] > 1e4 * abs(eigenvalues[0])


def test_an_indefinite_k_is_reported_with_its_remedy(each_engine):
    tables = {"mesh": Obtuse(), "case": Cliffs(contrast=1e4)}
    with pytest.raises(RunError, match=r'indefinite.*kinetic_energy = "triangle"'):
        Model(load_config(tables), each_engine)


def test_a_solve_that_does_not_converge_is_reported(each_engine):
    with pytest.raises(RunError, match=r"did not converge.*solver\.max_iterations"):
        rough_model(each_engine, "sphere", solver={"max_iterations": 2})


@pytest.mark.parametrize("scheme", [{"kinetic_energy": "triangle"}, {"kernels": "fused"}])
def test_what_needs_triangles_is_refused_on_quadrilaterals(engine, scheme):
    with pytest.raises(InputError, match="quadrilaterals"):
        rough_model(engine, "squares", scheme=scheme)


def test_the_preconditioner_is_reused_until_thickness_has_made_it_poor(each_engine):
    with rough_model(each_engine, "box") as model:
        elliptic, flow = model.solver, model.flow
        built_for = elliptic.reference_thickness
        for _ in range(10):
            model.step()
        assert elliptic.reference_thickness is built_for

        flow = model.flow
        flow.state.thickness[:] *= np.exp(2 * np.sin(9 * model.domain.x / LENGTH))
        counts = []
        for _ in range(8):
            before = model.iterations
            flow.unknowns[:] = 0
            model.dynamics.solve(flow)
            counts.append(model.iterations - before)
        assert counts[-1] < counts[0] / 2


def test_extrapolated_guesses_leave_few_iterations(each_engine):
    with Model(load_config({"mesh": {"level": 4}}), each_engine) as model:
        model.step()
        cold = model.iterations
        model.advance(40 * model.dt)
        before = model.iterations
        model.advance(model.time + 10 * model.dt)
        assert (model.iterations - before) / 10 < 0.75 * cold
