import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import biowatch
from biowatch.datasets.simulator import simulate
from biowatch.readers import recognition
from tests.auth.people import write_csv

ROOT = Path(__file__).parent.parent
FOLDERS = (".", "docs", "biowatch/**", "clients/*", "examples/*", "light")
PAGES = sorted(page for folder in FOLDERS for page in ROOT.glob(f"{folder}/*.md"))


def text_of(name):
    return (ROOT / name).read_text("utf-8")


def programs_in(name):
    return re.findall(r"```python\n(.*?)```", text_of(name), re.S)


def referenced():
    """Each row of the API reference: its module, name, and arguments if it shows any."""
    for module, section in re.findall(
        r"^## `(.*?)`(.*?)(?=^## )", text_of("docs/api.md"), re.M | re.S
    ):
        for name, arguments in re.findall(r"^\| `([\w.]+)(\(.*?\))?` \|", section, re.M):
            yield module, name, arguments


def test_the_readmes_program_runs_as_it_stands(capsys):
    (program,) = programs_in("README.md")
    exec(program, {})
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == [
        "accept",
        "reject",
    ]


def test_the_readmes_commands_give_what_it_says(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^biowatch (.*?)(?: +# (\w+).*)?$", text_of("README.md"), re.M)
    assert len(commands) >= 4
    for command, outcome in commands:
        printed = run(*command.split(), status={"reject": 1}.get(outcome, 0))
        assert printed.startswith(outcome)


def test_the_contributors_recorder_reads_an_export(tmp_path, monkeypatch):
    (program,), names = programs_in("CONTRIBUTING.md"), {}
    exec(program, names)
    monkeypatch.setattr(recognition, "recorder_layout", names["recognize"])
    header, *rows = write_csv(simulate(1), tmp_path / "acme.csv").read_text().splitlines()
    (tmp_path / "acme.csv").write_text(
        "\n".join([f"{header},acme_serial", *(f"{r},7" for r in rows)])
    )
    assert biowatch.read(tmp_path / "acme.csv").report.format == "acme"


def test_the_api_reference_has_the_real_signatures_and_all_of_the_top_level():
    for module, name, arguments in referenced():
        found = pkgutil.resolve_name(f"{module}.{name}")
        if arguments:
            signature = inspect.signature(found)
            bare = [
                each.replace(
                    annotation=each.empty,
                    default=... if each.default is not each.empty else each.empty,
                )
                for each in signature.parameters.values()
                if each.name != "self"
            ]
            assert arguments == str(inspect.Signature(bare)).replace("Ellipsis", "..."), name
    listed = {name.split(".")[0] for module, name, _ in referenced() if module == "biowatch"}
    assert listed == set(biowatch.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_to_a_file_and_a_heading(page):
    for link in re.findall(r"\]\((?!https?:)(.*?)\)", text_of(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / (name or page.name)
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
            ], link


def test_the_readme_lists_every_page():
    assert not [p for p in ROOT.glob("docs/*.md") if f"(docs/{p.name})" not in text_of("README.md")]


def test_the_model_card_describes_the_bundled_model():
    assert biowatch.load_model().id in text_of("biowatch/pretrained/README.md")
