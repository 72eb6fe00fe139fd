"""The manual's keys, defaults, run files and links are those of the product."""

import re
import tomllib
from typing import get_args

import pytest

import parswe
from parswe.cases.catalog import CASES
from parswe.cases.from_file import FromFile
from parswe.forcing.boundaries.settings import Boundary, TideFile
from parswe.forcing.catalog import ForcingSettings
from parswe.inputs.meshes import RECIPES
from parswe.inputs.sources import Blob, FieldFile, LoadingFile
from parswe.mesh.formats.recipe import MeshFile
from parswe.scheme.stratification import LayerSettings
from parswe.support.durations import parse_duration
from tests.support import ROOT

PAGES = {path: path.read_text() for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
MANUAL = "\n".join(PAGES.values())
TERMS = {name: field for name, field in ForcingSettings.model_fields.items() if name != "custom"}
TABLES = {
    **{
        name: parswe.Config.model_fields[name].annotation
        for name in ("planet", "scheme", "time", "solver", "output")
    },
    **{name: get_args(field.annotation)[0] for name, field in TERMS.items()},
    **RECIPES,
    **CASES,
    **{"mesh file": MeshFile, "initial file": FromFile, "blob": Blob, "field file": FieldFile},
    "loading file": LoadingFile,
    "boundary": Boundary,
    "layers": LayerSettings,
    "tide file": TideFile,
}


def test_every_table_is_in_the_manual():
    page = PAGES[ROOT / "docs/run-files.md"]
    assert all(f"`[{name}]`" in page or f"`{name}`" in page for name in parswe.Config.model_fields)


@pytest.mark.parametrize("name", TABLES)
def test_a_table_has_the_keys_and_defaults_of_the_code(name):
    [section] = re.findall(rf"^### `{name}`\n(.*?)(?=^#+ |\Z)", MANUAL, re.M | re.S)
    rows = dict(re.findall(r"^\| `(\w+)` \| (.*?) \|", section, re.M))
    fields = TABLES[name].model_fields
    # Every kind of mesh inherits these, and the manual gives them once.
    shared = {"partition"} | ({"minimum_depth"} if name not in ("mesh file", "ocean") else set())
    assert rows.keys() - {"kind"} == fields.keys() - {"kind", "name", *shared}
    for key, text in rows.items():
        assert (text == "needed") == fields[key].is_required(), key
        if re.fullmatch(r"`.*`|[−\d.e-]+", text):
            value = tomllib.loads(f"a = {text.strip('`').replace('−', '-')}")["a"]
            value = tuple(value) if isinstance(value, list) else value
            assert fields[key].default == value or fields[key].default == parse_duration(value), key


def test_every_run_file_in_the_manual_loads():
    blocks = re.findall(r"```toml\n(.*?)```", MANUAL, re.S)
    assert len([parswe.configure(**tomllib.loads(block)) for block in blocks]) > 5


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
