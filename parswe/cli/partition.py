"""parswe partition."""

from pathlib import Path
from typing import Annotated

import typer

from parswe.cli.mesh import Keys, configure_mesh, say_if_not_deepened
from parswe.errors import InputError
from parswe.support.drafts import check_target, drafting

EXAMPLES = """\b
Examples:
  parswe partition ocean.nc 4
  mpiexec -n 4 parswe run gravity-wave --set mesh.file=ocean.nc \\
      --set mesh.partition=graph.info.part.4
  parswe partition sphere.nc 8 --decomposed sphere.8.nc
  mpiexec -n 8 parswe run williamson5 --set mesh.file=sphere.8.nc
"""


def partition(
    mesh: Annotated[Path, typer.Argument(metavar="MESH", help="A mesh file.")],
    parts: Annotated[int, typer.Argument(metavar="N", min=1, max=10**6, help="The ranks.")],
    assignments: Keys = None,
    output: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path(),
    decomposed: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write a mesh from which each rank reads its part."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files that would change.")
    ] = False,
) -> None:
    """Write graph.info and graph.info.part.N, and report balance, edge cut and halo sizes."""
    import partition as partitioning
    from parswe.mesh.prepare import prepare_mesh
    from parswe.parallel.decomposed import write_decomposed
    from parswe.parallel.mesh_part import graph_of

    config = configure_mesh(assignments, file=mesh)
    if decomposed:
        check_target(decomposed, overwrite)
    whole = prepare_mesh(config.mesh, config.planet.radius, print, any_triangles=True)
    graph = graph_of(whole)
    ranks = partitioning.partition_graph(graph, parts)
    texts = {
        output / "graph.info": partitioning.graph_text(graph),
        output / f"graph.info.part.{parts}": partitioning.ranks_text(ranks),
    }
    _write(texts, overwrite)
    if decomposed:
        say_if_not_deepened(config)
        write_decomposed(decomposed, whole, ranks, parts, config.mesh.cell_fields(whole))

    quality = partitioning.assess(graph, whole.polygons, ranks, parts)
    print(f"{whole.cell_count} cells in {parts} parts, {(quality.owned == 0).sum()} of them empty")
    print(f"balance     {quality.imbalance:.3f} (the largest part over the mean)")
    print(f"edge cut    {quality.edge_cut} of {graph.nnz // 2}")
    counts = {"cells": quality.owned, "halo cells": quality.halo, "neighbours": quality.neighbours}
    for name, count in counts.items():
        print(f"{name:<12}{count.min()} to {count.max()}, mean {count.mean():.1f}")
    print(f"Wrote {' and '.join(map(str, texts))}")
    if decomposed:
        print(f"Wrote {decomposed}, decomposed for {parts} ranks")


def _write(texts: dict[Path, str], overwrite: bool) -> None:
    try:
        for path, text in texts.items():
            if not overwrite and path.exists() and path.read_bytes() != text.encode():
                raise InputError(
                    f"{path} exists, with other contents. "
                    "Choose another folder with --output, or replace it with --overwrite."
                )
        for path, text in texts.items():
            with drafting(path) as draft:
                draft.write_bytes(text.encode())
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Choose another --output."
        ) from error
