import pytest

from biowatch.errors import InputError
from biowatch.readers import read_scores
from tests.readers.exports import stream, workbook

FORMS = {
    "plain": "score,genuine,user,probe_user\n1.5,1,007,007\n-0.25,0,007,Zoë\n",
    "spreadsheet": (
        "Run 4\r\n\r\nProbe User;User;GENUINE;Score\r\n007;007;TRUE;1,5\r\nZoë;007;FALSE;-0,25"
    ).encode("cp1252"),
    "workbook": workbook(
        {
            "Scores": [
                ["score", "genuine", "user", "probe_user"],
                [1.5, True, "007", "007"],
                [-0.25, False, "007", "Zoë"],
            ]
        }
    ),
    "json": '{"score": 1.5, "genuine": true, "user": "007", "probe_user": "007"}\n'
    '{"score": -0.25, "genuine": false, "user": "007", "probe_user": "Zoe\u0308"}',
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_table_gives_the_same_scores(form):
    table = read_scores(stream(FORMS[form]))
    assert table.score.tolist() == [1.5, -0.25]
    assert table.genuine.tolist() == [True, False]
    assert table.probe_user.tolist() == ["007", "Zoë"]
    assert table.activity is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("score,genuine\n1,1\nnan,0\n", "line 3, column score"),
        ("score,genuine\n1,1\n,0\n", "line 3, column score"),
        ("score,genuine\n1,2\n", "line 2, column genuine"),
        ("score,genuine,user\n1,1,a\n2,0,\n", "line 3, column user is empty"),
        ("score,genuine,user\n1,1,Zoë\n2,0,Zoë".encode() + b"\xff", "line 3.*encoding"),
        ("score,genuine,score\n1,1,2\n", "two columns"),
        ("score,genuine\n", "no scores"),
        ("result,verdict\n1.5,1\n0.5,0\n", "score, genuine"),
    ],
)
def test_no_trial_is_skipped_or_guessed(content, message):
    with pytest.raises(InputError, match=message):
        read_scores(stream(content))
