from collections import Counter

import pytest

import biowatch
from biowatch import Policy
from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.simulator import simulate
from biowatch.evaluation.verification.end_to_end import end_to_end
from biowatch.evaluation.verification.folds import Fold
from biowatch.training.corpus import Corpus
from tests.auth.people import activity, closest_stranger, joined, resting, stranger


def test_the_rates_are_the_counts_of_real_verify_calls():
    """Two similar people and a third. Each one's later motion has a pause and another's window."""
    people, policy = [1, closest_stranger(), 30], Policy(far=0.2, replay_guard=False)
    motion = {
        str(person): joined(
            simulate(person, activity(), 120),
            resting("still", 20),
            stranger(10),
            simulate(person, activity(), 10, take=1),
        )
        for person in people
    }
    corpus = Corpus.of([LabelledRecording(who, activity(), each) for who, each in motion.items()])
    reported = end_to_end([Fold(biowatch.load_model(), corpus, corpus.people)], policy)
    assert reported.failure_to_enrol.value == 0
    with biowatch.Authenticator(policy=policy) as auth:
        for who, recording in motion.items():
            auth.enroll(who, recording.slice(0, 60), activity())

        def outcome(user, probe):
            auth.unlock(user)
            return auth.verify(user, probe).outcome

        for rates in reported.probes[:2]:
            own, others = Counter(), Counter()
            for user in motion:
                for actor, recording in motion.items():
                    for start_s in range(90, 161 - rates.seconds, 10):
                        probe = recording.slice(start_s, start_s + rates.seconds)
                        (own if user == actor else others)[outcome(user, probe)] += 1
            assert len(own + others) == 3
            shares = [rates.accepted.value, rates.rejected.value, rates.inconclusive.value]
            counts = [own[each] for each in ("accept", "reject", "inconclusive")]
            assert shares == pytest.approx([count / own.total() for count in counts])
            far = others["accept"] / (others["accept"] + others["reject"])
            assert rates.far.value == rates.far_all_enrolled.value == pytest.approx(far)
