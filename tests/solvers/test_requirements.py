"""A PETSc that cannot serve is refused. The real one is made to report another build."""

from types import SimpleNamespace

import numpy as np
import pytest

import parswe
from tests.support import require_petsc


@pytest.mark.parametrize(
    ("version", "scalar", "words"),
    [
        ((3, 22, 1), np.complex128, "PETSc 3.22.1 has complex scalars. Use"),
        ((3, 18, 0), np.float32, "PETSc 3.18.0 has single precision. Use"),
        ((3, 18, 0), np.longdouble, "does not have double precision"),
        ((3, 9, 4), np.complex64, "is older than 3.18 and has complex scalars and has single"),
    ],
)
def test_an_unfit_petsc_is_refused_by_name(monkeypatch, version, scalar, words):
    require_petsc()
    monkeypatch.setattr("petsc4py.PETSc.ScalarType", scalar)
    monkeypatch.setattr("petsc4py.PETSc.Sys", SimpleNamespace(getVersion=lambda: version))
    with pytest.raises(parswe.InputError, match=f"{words}.*PARSWE_ENGINE=serial"):
        parswe.start_engine()
    assert parswe.start_engine("serial").name == "serial"
