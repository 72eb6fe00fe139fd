"""Run files as people save them, and their mistakes."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import parswe
from parswe.config import read_run_file
from tests.support import command

CLEAN = """# Température
[mesh]
kind = "rectangle"
cells_x = 1000
[case]
name = "kelvin-wave"
[scheme]
bracket = "energy-enstrophy"
[time]
duration = 1296000
dt = 5400
"""


def read(folder, content):
    path = folder / "mon été.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return parswe.configure(path)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_encoding_and_line_ending(tmp_path, encoding, ending):
    assert read(tmp_path, CLEAN.replace("\n", ending).encode(encoding)) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("1296000", '"15d"'),
        ("1296000", '"15 Days"'),
        ("1296000", '"1.296e6"'),
        ("5400", '"1.5h"'),
        ("1000", "1e3"),
        ("1000", '"1000"'),
        ("1000", '"1e3"'),
        ("[mesh]\nkind", "[Mesh]\nKIND"),
        ("rectangle", "Rectangle"),
        ("kelvin-wave", "Kelvin_Wave"),
        ("energy-enstrophy", "Energy-Enstrophy"),
    ],
)
def test_any_spelling(tmp_path, clean, typed):
    assert read(tmp_path, CLEAN.replace(clean, typed)) == read(tmp_path, CLEAN)


def test_a_path_is_relative_to_its_run_file_and_may_have_accents(tmp_path):
    folder = tmp_path / "mes données"
    folder.mkdir()
    command("mesh", "make", "icosahedral", folder / "ma sphère.nc", "--set", "level=1")
    with parswe.Model(read(folder, '[mesh]\nfile = "ma sphère.nc"')) as model:
        assert model.cell_count == 42


def test_all_mistakes_are_reported_together_with_the_nearest_names(tmp_path):
    text = (
        '[mesh]\nlevle = 3\n[case]\nname = "galewski"\n[scheme]\nbracket = "both"\n'
        '[time]\nduration = "3 fortnights"\n[forcing.viscosity]\ncoefficient = -1\n[ouput]\n'
    )
    with pytest.raises(parswe.InputError) as refusal:
        read(tmp_path, text)
    assert len(str(refusal.value).splitlines()) == 7
    for words in ("mean level?", "mean galewsky?", "mean output?", "scheme.bracket", "fortnights"):
        assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[mesh]\nlevel = 13", r"6\.71e\+8 cells needs .* GB"),
        ('[time]\nduration = "1000y"\ndt = 1\n[output]\nevery = "10y"', r"3\.2e\+10 steps"),
        ("[output]\nevery = 1", r"1\.3e\+06 records"),
        ("[planet]\nradius = 1e-3\n[mesh]\nlevel = 1", r"takes .* steps"),
        ("[time]\nduration = 15d", re.escape('in quotes: duration = "15d"')),
        ("# as a failed copy leaves it\n", "has no settings"),
    ],
)
def test_what_cannot_be_run_is_refused_with_the_estimate(tmp_path, text, message):
    with pytest.raises(parswe.InputError, match=message):
        parswe.run(read(tmp_path, text), tmp_path / "run")


@given(content=st.binary(max_size=40), cut=st.integers(0, len(CLEAN)))
def test_any_bytes_give_tables_or_are_refused(tmp_path_factory, content, cut):
    path = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    path.write_bytes(CLEAN.encode()[:cut] + content)
    try:
        assert isinstance(read_run_file(path), dict)
    except parswe.InputError as error:
        assert "fuzzed.toml" in str(error)
