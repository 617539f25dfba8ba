"""The commands that read a structure file."""

import json
from pathlib import Path
from typing import Annotated

import typer

from gpu_fold.cli.shared import (
    MAX_PRINTED,
    JsonOption,
    ModelOption,
    app,
    noted,
    print_warnings,
)


@app.command()
def topology(
    source: Annotated[
        str,
        typer.Argument(
            metavar="INPUT",
            help="A structure, curve or trajectory file, a PDB id, steps, k31 or k52.",
        ),
    ],
    chain: Annotated[str | None, typer.Option(metavar="ID", help="Only this chain.")] = None,
    closure: Annotated[
        str, typer.Option(metavar="centre|random|direct", help="The closure of an open chain.")
    ] = "centre",
    closures: Annotated[int, typer.Option(metavar="N", help="How many random closures.")] = 200,
    model: ModelOption = 1,
    frames: Annotated[bool, typer.Option(help="From the first frame, follow all others.")] = True,
    structure: Annotated[
        str | None,
        typer.Option("--structure", "--top", metavar="FILE", help="The atoms of a trajectory."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where to write all frames."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Name the knot of each chain and find its lassos, in one frame or along a trajectory."""
    from gpu_fold.tools.topology.describe import Request
    from gpu_fold.tools.topology.listing import report_topology

    request = Request(source, chain, closure, closures, model, frames, structure)
    found, lines = report_topology(request, output, with_frames=as_json)
    print(json.dumps(found, indent=2) if as_json else "\n".join(lines), flush=True)
    print_warnings(found["warnings"])


@app.command()
def contacts(
    source: Annotated[str, typer.Argument(metavar="INPUT", help="A structure file, or a PDB id.")],
    chain: Annotated[str | None, typer.Option(metavar="ID", help="[default: the first]")] = None,
    model: ModelOption = 1,
    as_json: JsonOption = False,
) -> None:
    """List the native contacts of a chain, by the Shadow map."""
    from gpu_fold.tools.contacts import contact_lines, find_contacts

    found = find_contacts(source, chain, model)
    print(json.dumps(found) if as_json else "\n".join(contact_lines(found)), flush=True)
    print_warnings(found["warnings"])


@app.command()
def crowding(
    source: Annotated[str, typer.Argument(metavar="INPUT", help="A structure file, or a PDB id.")],
    radius: Annotated[list[str], typer.Option(metavar="R", help="Of a crowder, in ångströms.")],
    fraction: Annotated[list[str], typer.Option(metavar="PHI", help="The packing fraction.")],
    attraction: Annotated[
        list[str] | None, typer.Option(metavar="EPS", help="For residues, in kT. [default: 0]")
    ] = None,
    chains: Annotated[
        tuple[str, str] | None, typer.Option(metavar="A B", help="The partners. A+C joins two.")
    ] = None,
    radii: Annotated[
        str, typer.Option(metavar="volume|boltzmann", help="The rule for effective radii.")
    ] = "volume",
    model: Annotated[str, typer.Option(metavar="N|all", help="The model, or an ensemble.")] = "1",
    kappa: Annotated[
        float | None, typer.Option(metavar="K", help="Of the attraction. [default: 3.15 Å]")
    ] = None,
    fit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fit kappa to these measured shifts.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where to write the table and plots."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Predict how crowders shift binding. Values may be 6,9 or FROM:TO:COUNT, or 6+12 to mix."""
    from gpu_fold.storage.tables import json_rows
    from gpu_fold.tools.crowding_theory import predict, theory_lines, write_prediction

    crowd = {"radius": radius, "attraction": attraction or 0, "fraction": fraction}
    found, name = predict(source, chains, crowd, radii, model, kappa, fit), Path(source).stem
    rows, written = json_rows(found.table), []
    if output or (len(rows) > 1 and not as_json):
        with noted():
            written = write_prediction(found, name, output or Path("results", f"{name}-theory"))
    if as_json:
        print(json.dumps(rows[0] if len(rows) == 1 else rows, indent=2), flush=True)
    else:
        lines = theory_lines(found.table, MAX_PRINTED)
        print(*lines, *(f"Written: {path}" for path in written), sep="\n", flush=True)
    print_warnings(found.warnings)
