"""A fleet's report and calibration as tables and text."""

from biowatch.auth.fleet.fitting import FleetCalibration, GroupCalibration
from biowatch.auth.fleet.report import FleetReport, GroupReport
from biowatch.evaluation.report.tables import Rows, table

INTERVALS = "In brackets: 95% intervals, which allow for pairs that share a person."
_GROUP = ["Activity", "Device", "Sensors", "Model"]
_MOST_ROWS = 50


def report_text(found: FleetReport) -> str:
    parts = [examined(found)]
    if found.groups:
        parts += [f"{target(found)} {INTERVALS}", table(*far_rows(found))]
    if advice := caveats(found):
        parts.append("\n".join(advice))
    if len(rows := template_rows(found)) > 1:
        parts.append(table(*rows[: _MOST_ROWS + 1]))
    if len(rows) > _MOST_ROWS + 1:
        parts.append(f"{len(rows) - 1 - _MOST_ROWS} more are in --json and --report.")
    return "\n\n".join(parts)


def calibration_text(done: FleetCalibration) -> str:
    header = [*_GROUP, "Users", "Set aside", "Result"]
    rows = [
        [*_names(each), each.users, each.repeated + each.junk, each.reason] for each in done.groups
    ]
    calibrated = sum(each.calibrated for each in done.groups)
    heading = (
        f"Calibration {done.version} is in force, for {calibrated} of {len(done.groups)} "
        f"group(s). {examined(done)}"
    )
    return "\n\n".join([heading, table(header, *rows)] if rows else [heading])


def examined(result: FleetReport | FleetCalibration) -> str:
    text = f"{result.examined} of {result.users} user(s) were examined."
    if result.examined < result.users:
        text += " The others are outside the sample, incomplete, damaged or on another model."
    return text


def target(found: FleetReport) -> str:
    if found.target_far is None:
        return "The policy names no FAR."
    return f"The policy asks for a FAR of {found.target_far * 100:.3g}%."


def caveats(found: FleetReport) -> list[str]:
    texts = []
    over = [
        each
        for each in found.groups
        if each.far and found.target_far is not None and each.far.low > found.target_far
    ]
    if over:
        texts.append(
            f"In {len(over)} group(s) the FAR is clearly above the policy's. "
            "`biowatch fleet calibrate` corrects each that has enough users."
        )
    if any(each.calibrated for each in found.groups):
        texts.append(
            "Users who were enrolled when the fleet was calibrated also set its thresholds, so "
            "they show a somewhat lower FAR than strangers would."
        )
    return texts


def far_rows(found: FleetReport) -> Rows:
    return [
        [*_GROUP, "Users", "Pairs", "Thresholds", "FAR, 30 s", "FAR, 10 s"],
        *(
            [
                *_names(each),
                each.users,
                each.pairs,
                "fleet's" if each.calibrated else "shipped",
                each.far,
                each.far_10s,
            ]
            for each in found.groups
        ),
    ]


def template_rows(found: FleetReport) -> Rows:
    rows: Rows = [["User", "Activity", "Sensors", "Finding"]]
    for group in found.groups:
        findings = [
            *(
                (each.user, f"accepts {each.accepts} of {each.others} others")
                for each in group.unusual
            ),
            *((user, f"seems to be {_shown(same)} again") for user, same in group.repeated.items()),
            *((user, "resembles nobody, and may be junk") for user in group.junk),
        ]
        rows += [[_shown(user), group.activity, sensors(group), text] for user, text in findings]
    return rows


def sensors(group: GroupReport | GroupCalibration) -> str:
    return "both" if group.gyroscope else "accelerometer"


def _names(group: GroupReport | GroupCalibration) -> list[object]:
    return [group.activity, group.device, sensors(group), group.model]


def _shown(user: str) -> str:
    # An id is only ever data: one with control characters must not reach the terminal raw.
    return user if user.isprintable() else repr(user)
