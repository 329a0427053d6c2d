import pytest

from biowatch.errors import InputError
from biowatch.readers import read_scores
from tests.readers.exports import stream


def activity(label, encoding, ending="\r\n"):
    content = f"score,genuine,activity{ending}1,1,{label}{ending}".encode(encoding)
    return read_scores(stream(content)).activity[0]


@pytest.mark.parametrize(
    "label", ["Zoë", "marche à pied", "Größe", "São João", "O\u2019Neil", "Åse 20°"]
)
def test_western_words_in_windows_1252_are_read(label):
    assert activity(label, "cp1252") == label


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("прыжки", "cp1251"),
        ("ходьба", "koi8-r"),
        ("βάδισμα", "cp1253"),
        ("Michał", "cp1250"),
        ("Dvořák", "cp1250"),
        ("koşu", "cp1254"),
        ("café", "mac-roman"),
        ("Jörg", "mac-roman"),
        ("España", "mac-roman"),
        ("Müller", "cp850"),
        ("歩行", "shift-jis"),
        ("步行", "gbk"),
    ],
)
def test_other_code_pages_are_refused_by_name_and_not_garbled(label, encoding):
    with pytest.raises(InputError, match=r"line 2, column activity .*encoding.*UTF-8"):
        activity(label, encoding)
    assert activity(label, "utf-8") == label


def test_the_line_ends_of_an_old_mac_rule_out_windows():
    with pytest.raises(InputError, match="encoding"):
        activity("Martín", "mac-roman", ending="\r")
