"""What score files call their columns, and how they say that a trial is genuine."""

from collections.abc import Iterable

from biowatch.readers.tables.header import number_of
from biowatch.readers.unit_names import squash


def _names(*groups: str) -> tuple[str, ...]:
    return tuple(name for group in groups for name in group.split())


# Each is in order of preference, and squashed.
SCORE = _names(
    "score scores matchscore matchingscore comparisonscore similarityscore similarity sim",
    "cosine cosinesimilarity cosinescore llr yscore yscores probability prob proba yprob",
)
DISTANCE = _names("distance distances dist dissimilarity cosinedistance")
GENUINE = _names(
    "genuine isgenuine target istarget targettype mated ismated same issame sameperson sameuser",
    "samespeaker samesubject groundtruth truth ytrue truelabel label labels key class trialtype",
    "type ismatch match actual gt y",
)
# True in these means the opposite.
IMPOSTOR = _names("impostor imposter isimpostor isimposter nontarget")
USER = _names(
    "user userid biorefsubjectid biorefreferenceid claimedid claimeduser claimed",
    "referencesubjectid enrolleduser enroluser enrolluser",
)
PROBE_USER = _names(
    "probeuser probeuserid probesubjectid probereferenceid realid trueid trueuser actualuser",
    "testuser",
)
ACTIVITY = ("activity",)

# TRUE and FALSE as spreadsheets translate them, and yes and no.
_TRUE = _names(
    "true t yes y",
    "wahr vrai verdadero vero verdadeiro waar sant sand sann tosi prawda pravda igaz doğru истина",
    "істина αληθές adevărat ja oui sí si sì sim tak да 是 真",
)
_FALSE = _names(
    "false f no n",
    "falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis ложь",
    "yanl\u0131ş yanliş хибність ψευδές fals nein non nee nej não nie нет 否 假 偽",
)
_GENUINE = _names("genuine gen target tar tgt client mated mate match same positive pos authentic")
_IMPOSTOR = _names(
    "impostor imposter imp nontarget nontar nontgt nonmated unmated nonmate nonmatch nomatch",
    "mismatch different diff negative neg",
)
_NUMBERS = {1.0: True, 0.0: False, -1.0: False}
_TRUTHS = {squash(word): word in _TRUE for word in (*_TRUE, *_FALSE)}
_CLASSES = {word: word in _GENUINE for word in (*_GENUINE, *_IMPOSTOR)}


def is_genuine(cell: str, *, inverted: bool = False) -> bool | None:
    """What a label says, or None if it is not one. `inverted` is for a column of `IMPOSTOR`."""
    truth = _NUMBERS.get(number_of(cell), _TRUTHS.get(squash(cell)))
    return _CLASSES.get(squash(cell)) if truth is None else truth != inverted


def are_labels(cells: Iterable[str]) -> bool:
    return all(is_genuine(cell) is not None for cell in set(cells))
