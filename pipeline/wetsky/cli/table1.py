"""The commands that rebuild a published table: table1 and repeat."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wetsky.cli.options import Workers, watched_build

if TYPE_CHECKING:
    from wetsky.runner.build import Outcome
    from wetsky.workflow.file import Workflow

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the products.")]


def table1(out: Out = Path("wetsky-table1")) -> None:
    """Rebuild the paper's Table 1 from its measured quartiles.

    Prints A h^8/3 in mK² m for layers 500 m and 1000 m thick, beside the printed values.

    \b
    Example:
      wetsky table1 --out table1
    """
    from wetsky.report.paper import commentary
    from wetsky.workflow.file import load_workflow
    from wetsky.workflow.plan import result_of_given_quartiles
    from wetsky.workflow.strengths import PAPER_WORKFLOW

    workflow = load_workflow(PAPER_WORKFLOW)
    outcome = _build_into(workflow, out, workers=1)
    results = [result_of_given_quartiles(workflow, name) for name in workflow.seasons]
    chile = workflow.seasons["chile-1996"].model_copy(update={"um_per_mk": "am"})
    workflow.seasons["chile-1996"] = chile
    modern = result_of_given_quartiles(workflow, "chile-1996")
    print(outcome.build.table_text, commentary(results, modern), f"Products: {out}", sep="\n\n")


def repeat(
    manifest: Annotated[Path, typer.Argument(metavar="MANIFEST", help="A build's manifest.json.")],
    out: Out = Path("wetsky-repeat"),
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder that its raw file names start from.")
    ] = Path(),
    workers: Workers = 1,
) -> None:
    """Repeat someone's build from its manifest, and compare the bytes.

    Exits with 1 if a raw file or a product differs.

    \b
    Example:
      wetsky repeat wetsky-table1/manifest.json --out again
    """
    from wetsky.errors import UsageError
    from wetsky.formats.manifest import NAME, read_manifest
    from wetsky.workflow.file import recorded_workflow
    from wetsky.workflow.upkeep import differences

    original = read_manifest(manifest)
    if original is None:
        raise UsageError(f"{manifest}: missing, or not a wetsky manifest")
    if (out / NAME).resolve() == manifest.resolve():
        raise UsageError(f"--out {out}: would overwrite the build to be repeated")
    _build_into(recorded_workflow(original, data / manifest.name), out, workers)
    repeated = read_manifest(out / NAME)
    assert repeated
    if found := differences(original, repeated):
        print(*found, f"The build in {out} differs from the manifest.", sep="\n")
        raise typer.Exit(1)
    print(f"All {len(original.products)} products in {out} are the same, byte for byte.")


def _build_into(workflow: "Workflow", out: Path, workers: int) -> "Outcome":
    """Build apart and copy, as `out` may be any folder of the user's."""
    import tempfile
    from dataclasses import replace

    from wetsky.workflow.ownership import check_copy_target, copy_build

    check_copy_target(workflow, out)
    with tempfile.TemporaryDirectory() as scratch:
        apart = replace(workflow, products=Path(scratch).resolve() / "products", follows_file=False)
        outcome = watched_build(apart, workers=workers)
        copy_build(apart.products, out)
    return outcome
