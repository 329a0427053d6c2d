import numpy as np
import pytest

from biowatch.errors import InputError
from biowatch.readers import read_scores
from tests.readers.exports import stream

PEOPLE = ("ann", "bo", "cy")
TRIALS = [
    {"user": user, "probe": probe, "take": take, "genuine": user == probe}
    for user in PEOPLE
    for probe in PEOPLE
    for take in range(3)
]
for number, trial in enumerate(TRIALS):
    trial["score"] = round(0.5 * trial["genuine"] + number / 100 - 0.105, 3)
SCORES, GENUINE = ([trial[key] for trial in TRIALS] for key in ("score", "genuine"))


def lines(layout, words=("0", "1"), trials=TRIALS, header=""):
    rows = (
        layout.format(
            **trial,
            row=row + 1,
            label=words[trial["genuine"]],
            pair=f"{trial['user']}/enrol.wav {trial['probe']}/{trial['take']}.wav",
            comma=str(trial["score"]).replace(".", ","),
        )
        for row, trial in enumerate(trials)
    )
    return header + "\n".join(rows) + "\n"


KALDI = ("nontarget", "target")
LAYOUTS = {
    "bob, four": lines("{user} {probe} {probe}/{take} {score}"),
    "bob, five": lines("{user} m{user} {probe} {take} {score}"),
    "bob.bio": lines(
        "{probe},{user},{score}", header="probe_subject_id,bio_ref_subject_id,score\n"
    ),
    "kaldi": lines("{score} {label}", KALDI),
    "kaldi with a title": lines("{score}\t{label}", KALDI, header="Run of 3 May, cosine\n\n"),
    "kaldi with a short title": lines("{score} {label}", KALDI, header="Run four\n"),
    "decimal commas": lines("{comma} {label}", KALDI),
    "wespeaker": lines("{pair} {score} {label}", KALDI),
    "speechbrain": lines("{pair} {label} {score}"),
    "voxceleb": lines("{label} {pair} {score}"),
    "signs": lines("{label} {score}", ("-1", "+1")),
    "numpy": lines("{score:.18e} {genuine:.18e}"),
    "numpy, named": lines("{score:.18e} {genuine:.18e}", header="# score,label\n"),
    "pandas": lines("{row},{genuine},{score}", header=",y_true,y_score\n"),
    "r": lines('"{row}" {score} {label}', ("FALSE", "TRUE"), header='"score" "genuine"\n'),
    "german": lines("{comma};{label}", ("FALSCH", "WAHR"), header="Score;Genuine\n"),
    "russian": lines("{comma};{label}", ("ЛОЖЬ", "ИСТИНА"), header="score;target\n"),
    "inverted": lines("{score},{label}", ("1", "0"), header="similarity,is_impostor\n"),
    "label is an activity": lines("walk,{label},{score}", header="label,class,score\n"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_trials(layout):
    table = read_scores(stream(LAYOUTS[layout]))
    assert (table.score.tolist(), table.genuine.tolist()) == (SCORES, GENUINE)
    assert not table.distances
    if layout.startswith("bob"):
        assert table.user.tolist() == [trial["user"] for trial in TRIALS]
        assert table.probe_user.tolist() == [trial["probe"] for trial in TRIALS]


def test_a_sample_paired_with_itself_does_not_make_the_layout_bobs():
    table = read_scores(stream(LAYOUTS["speechbrain"] + "a.wav a.wav 1 1.0\n"))
    assert table.genuine.tolist() == [*GENUINE, True]


def test_a_column_of_distances_says_so():
    assert read_scores(stream(lines("{score},{label}", header="distance,same\n"))).distances


@pytest.mark.parametrize(
    ("scores", "trials"),
    [
        (lines("{pair} {score}", trials=TRIALS[::-1]), lines("{pair} {label}", KALDI)),
        (lines("{score} {pair}", trials=TRIALS[::-1] + TRIALS[:1]), lines("{label} {pair}")),
        (lines("{score}"), lines("{label} {pair}")),
        (lines("{score}"), lines("{label}")),
        (lines("{row} 7 {score}", trials=TRIALS), lines("{label} {row} 7")),
        (
            lines(
                "{probe}{take}\t{user}\t{score}",
                trials=TRIALS[::-1],
                header="segmentid\tmodelid\tLLR\n",
            ),
            lines(
                "{user}\t{probe}{take}\t{label}", KALDI, header="modelid\tsegmentid\ttargettype\n"
            ),
        ),
    ],
    ids=["kaldi", "voxceleb", "in order", "labels alone", "numbered", "nist"],
)
def test_scores_are_paired_with_their_list_of_trials_in_either_order(scores, trials):
    for files in ((scores, trials), (trials, scores)):
        table = read_scores(*map(stream, files))
        assert (table.score.tolist(), table.genuine.tolist()) == (SCORES, GENUINE)


@pytest.mark.parametrize(
    ("layout", "header"),
    [
        ("{score}", ""),
        ("  {score} ", "Scores of run 4, left wrist\n"),
        ("{pair} {score}", ""),
        ("{user} {probe} {take} {score}", ""),
        ("{score}", "score\n"),
        ("{row},{score}", ",0\n"),
        ('"{row}",{score}', '"","x"\n'),
    ],
)
def test_a_file_of_genuine_scores_and_one_of_impostor_scores(layout, header):
    genuine, impostor = ([t for t in TRIALS if t["genuine"] == wanted] for wanted in (True, False))
    table = read_scores(
        *(stream(lines(layout, trials=t, header=header)) for t in (genuine, impostor))
    )
    assert table.score.tolist() == [trial["score"] for trial in genuine + impostor]
    assert np.array_equal(table.genuine, np.arange(len(TRIALS)) < len(genuine))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([lines("{score}")], "which trials are genuine.*second file"),
        ([lines("{pair} {score}")], "which trials are genuine"),
        ([lines("{pair} {label}", KALDI)], "no column of scores"),
        ([lines("{score} 0.{take}5 {label}")], "several columns that could be the score"),
        ([lines("{score} {label} {label}")], "several columns"),
        ([lines("{user} {probe} {label} {score}", ("1", "0"))], "several columns"),
        ([LAYOUTS["kaldi"] + "0.3 spoof\n"], "line 28, column 2 is neither"),
        ([LAYOUTS["kaldi"] + "nan target\n"], "line 28, column 1 is not a finite"),
        (["score,label\n0.5,1\n0.1,0\n0.2,-1\n"], "line 4.*neither"),
        (["score,label\n0.5,1\n0.1,2\n"], "line 3.*neither"),
        ([LAYOUTS["bob, four"]] * 2, "impostor trials by its own columns"),
        (["NA\n" + lines("{score}")] * 2, "line 1.*not a finite"),
        (
            [lines("{pair}{take} 1 {score}") + "a a 1 0.9\n" + lines("e{row} t 1 0.5")],
            "which trials",
        ),
        ([lines("{comma}")] * 2, "decimal marks"),
        (["0\n" + lines("{score}")] * 2, "header that pandas"),
        (["0.1 0.2 0.3\n"] * 2, "could be the score"),
        ([lines("{pair} {score}", trials=TRIALS[1:]), lines("{label} {pair}")], "line 1.*no score"),
        ([lines("{score}", trials=TRIALS[1:]), lines("{label} {pair}")], "27 trials.*26 scores"),
        (
            [lines("{pair} {score}") + lines("{pair} 9.5"), lines("{label} {pair}")],
            "different score",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_could_be_misread_is_refused(files, message):
    with pytest.raises(InputError, match=message):
        read_scores(*map(stream, files))
