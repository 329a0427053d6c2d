"""What biowatch knows about activities by their WISDM names."""

UNKNOWN = "unknown"
# Too little of the person is in these for any threshold to be safe.
PASSIVE = frozenset({"sitting", "standing"})
# The recogniser often takes one of these for another.
EATING = frozenset({"soup", "chips", "pasta", "sandwich", "drinking"})
# The arm hangs in these, which shows the forearm's axis.
HANGING_ARM = frozenset({"walking", "stairs"})
GAIT = HANGING_ARM | {"jogging"}
HAND = EATING | {"typing", "teeth", "catch", "dribbling", "writing", "clapping", "folding"}
