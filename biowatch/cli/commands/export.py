"""`biowatch export`: a model in the form that a phone runs."""

from pathlib import Path
from typing import Annotated

import typer

from biowatch.cli.options.authenticating import (
    ActivitiesOption,
    EerFlag,
    FarOption,
    FrrOption,
    ModelOption,
)
from biowatch.cli.options.lists import listed
from biowatch.cli.output import JsonFlag, console, print_json


def export(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder to write to.")],
    model: ModelOption = None,
    accelerometer_only: Annotated[
        bool, typer.Option("--accelerometer-only", help="For a watch with no gyroscope.")
    ] = False,
    far: FarOption = None,
    frr: FrrOption = None,
    eer: EerFlag = False,
    activities: ActivitiesOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a model for a phone: an ONNX graph, its arrays and thresholds, and test vectors."""
    from biowatch import Policy, load_model
    from biowatch.portable.package import export_model

    loaded = load_model(model)
    policy = Policy(far=far, frr=frr, eer=eer, activities=listed(activities) or None)
    files = export_model(loaded, policy, 3 if accelerometer_only else 6, out)
    if as_json:
        print_json({"folder": str(out), "model_id": loaded.id, "files": files})
    else:
        console.print(f"Wrote model {loaded.id} to {out}: {', '.join(files)}.")
