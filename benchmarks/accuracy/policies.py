"""Other operating points than the default one."""

from collections.abc import Sequence

from biowatch import Policy
from biowatch.evaluation.report.tables import table
from biowatch.evaluation.verification.end_to_end import end_to_end
from biowatch.evaluation.verification.folds import Fold


def operating_points(folds: Sequence[Fold]) -> str:
    """Other policies than the default, through the gate, for 30 s probes."""
    policies = {
        "far=0.05": Policy(far=0.05),
        "eer=True": Policy(eer=True),
        "frr=0.05": Policy(frr=0.05),
        "frr=0.02": Policy(frr=0.02),
    }
    rates = {name: end_to_end(folds, policy).probes[1] for name, policy in policies.items()}
    rows = ([name, probe.far, probe.rejected] for name, probe in rates.items())
    return table(["Policy", "FAR, same activity", "Wearer rejected"], *rows)
