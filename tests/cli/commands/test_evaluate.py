import base64
import csv
import shutil
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest

import biowatch
from biowatch.evaluation.report.page import Plot
from biowatch.evaluation.report.rate_plots import confusion
from biowatch.evaluation.report.spreadsheet import to_csv
from biowatch.evaluation.run import evaluate
from biowatch.readers import read_scores
from tests.auth.people import write_csv
from tests.training.simulated import collection, simulate, write_collection

NAMES = ["=1+1", "<script>alert(1)</script>", "$\\frac{$ \x01漢", "@home"]


class Contents(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.links = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    """Four people on two days. On the second, the first two have swapped watches."""
    folder, rows = tmp_path_factory.mktemp("days"), []
    for who, name in enumerate(NAMES):
        for day, wearer in ((1, who), (2, {0: 1, 1: 0}.get(who, who))):
            write_csv(simulate(wearer, "clapping", 120, take=day), folder / f"{who}-{day}.csv")
            rows.append(
                {"path": f"{who}-{day}.csv", "person": name, "activity": "clapping", "day": day}
            )
    pl.DataFrame(rows).write_csv(folder / "manifest.csv")
    return folder / "manifest.csv"


def test_cross_day_writes_files_that_agree_and_keep_names_as_text(run, manifest, tmp_path):
    report, rates, scores = (tmp_path / name for name in ("r.html", "rates.csv", "scores.csv"))
    files = "--report", report, "--csv", rates, "--scores", scores
    result = run("evaluate", manifest, "--protocol", "cross-day", *files, "--json")

    people = [result["by_person"][name] for name in NAMES]
    assert [person["frr"] > 0.9 for person in people] == [True, True, False, False]
    assert [person["far_as_wearer"] > 0.25 for person in people] == [True, True, False, False]
    assert [caveat.split(":")[0] for caveat in result["caveats"]] == ["FEW PEOPLE"]
    assert result["run"]["protocol"] == "cross-day"
    assert sum(result["confusion"]["clapping"].values()) == 4 * 2 * 12
    eer = result["headline"]["eer"]
    assert result["by_probe_length"][0]["eer"] == result["by_enrolment_length"][-1]["eer"] == eer
    assert run("metrics", scores, "--json")["eer"] == pytest.approx(eer["value"])
    assert pl.read_csv(rates)["eer"].to_list() == pytest.approx([eer["value"]] * 2, abs=1e-6)
    with scores.open(encoding="utf-8") as file:
        assert {row["user"] for row in csv.DictReader(file)} == {"'=1+1", *NAMES[1:3], "'@home"}

    page = Contents(report)
    assert "script" not in page.tags
    assert {*NAMES, str(manifest), result["models"][0]} <= set(page.text)
    assert all(link.startswith(("data:image/svg+xml;base64,", "#")) for link in page.links)
    plots = [base64.b64decode(link.split(",")[1]) for link in page.links if link[0] != "#"]
    drawn = {text for plot in plots for text in ElementTree.fromstring(plot).itertext()}
    assert len(plots) == 10
    assert drawn & {"=1+1", "<script>alert(1)</scr…"}


def test_any_name_can_be_drawn():
    svg = Plot("", lambda panel: confusion({name: {name: 1} for name in NAMES}, panel)).svg()
    assert {"$\\frac{$  漢", "<script>alert(1)</scr…"} <= set(
        ElementTree.fromstring(svg).itertext()
    )


def test_no_cell_is_a_formula_and_names_stay_distinct():
    names = ["=a", "'=a", "+a", "-a", "@a", " =a", "\ta", "a-b", "'a"]
    written = to_csv(pl.DataFrame({"name": names, "score": -1.5}), decimals=1)
    cells, scores = zip(*list(csv.reader(written.splitlines()))[1:], strict=True)
    assert list(cells) == [f"'{name}" for name in names[:-2]] + names[-2:]
    assert set(scores) == {"-1.5"}


def test_the_options_choose_sensors_activities_and_lengths(tmp_path):
    recordings = collection(range(2), ["walking", "clapping"], seconds=150)
    options = {"sensors": "accel", "activities": ["clapping"], "probe_seconds": 20}
    result = evaluate(recordings, enrol_seconds=30, **options)
    result.write_scores(tmp_path / "scores.csv")
    trials, model = read_scores(tmp_path / "scores.csv"), biowatch.load_model()
    assert (set(trials.activity), len(trials.score)) == ({"clapping"}, 2 * 2 * 5)

    motion = recordings[1].recording
    motion = biowatch.Recording(motion.time, motion.accel)
    windows = model.score(model.make_template(motion.slice(0, 30), "clapping"), motion.slice(90))
    assert trials.score[0] == pytest.approx(
        np.log(0.75 * np.exp(windows[:2]) + 0.25).mean(), abs=0.01
    )
    gated = result.figures["end_to_end"]["probes"]
    assert [probe["seconds"] for probe in gated] == [10, 20, 30, 60]
    assert "EER, 20 s" in str(result)


def test_one_person_under_two_names_is_refused_before_any_training(tmp_path):
    recordings = collection(range(8), ["walking"], seconds=100)
    twins = [replace(item, person=f"again-{item.person}") for item in recordings]
    with pytest.raises(biowatch.InputError, match="same motion"):
        evaluate([*recordings, *twins], retrain=True, cache=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_copied_file_and_data_without_days_are_refused(run, tmp_path):
    data = write_collection(tmp_path / "data", collection(range(2), ["walking"]))
    assert "day column" in run("evaluate", data, "--protocol", "cross-day", status=2)
    take = next(data.rglob("take.csv"))
    shutil.copy(take, take.with_name("copy.csv"))
    assert "tested against itself" in run("evaluate", data, status=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--protocol random", "Unknown protocol"),
        ("--probe-seconds 15", "multiple of 10"),
        ("--enrol-seconds 0", "multiple of 10"),
        ("--sensors gyro", "closed-set compare"),
        ("--protocol ten-fold --model bundled", "--model does not go"),
        ("--protocol by-time --scores s.csv", "--scores"),
        ("--continuous --probe-seconds 30", "--probe-seconds does not go"),
        ("--continuous --report r.html", "--report"),
        ("--report missing/r.html", "folder that exists"),
        ("--csv same.csv --scores same.csv", "another output"),
        ("--jobs 2 --scheduler tcp://127.0.0.1:8786", "not both"),
    ],
)
def test_options_that_cannot_work_are_refused_before_the_data_is_read(
    run, tmp_path, monkeypatch, options, message
):
    monkeypatch.chdir(tmp_path)
    assert message in run("evaluate", "absent", *options.split(), status=2)


def test_the_manifest_is_not_overwritten_and_an_unknown_activity_is_refused(run, manifest):
    assert "is the data" in run("evaluate", manifest.parent, "--csv", manifest, status=2)
    assert "It has: clapping" in run("evaluate", manifest, "--activities", "typing", status=2)
