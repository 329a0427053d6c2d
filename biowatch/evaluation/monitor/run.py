"""`Run`: a monitor's own detector and lockout, fed with windows that were scored beforehand."""

from biowatch.auth.lockout import Lockout
from biowatch.auth.monitor.detector import Detector, State
from biowatch.auth.policy import Policy
from biowatch.auth.verify.scoring import Evidence
from biowatch.matching.calibration import Calibration
from biowatch.preprocessing.resampling import WINDOW_S


class Run:
    """It starts trusted if `confirmed`. Its clock has always outlasted any lock."""

    def __init__(self, calibration: Calibration, policy: Policy, *, confirmed: bool) -> None:
        self._calibration, self._policy = calibration, policy
        self._detector, self._lockout, self._time_s = Detector(), Lockout(), 0.0
        if confirmed:
            self.confirm()

    def take(self, evidence: Evidence) -> State:
        self._time_s += WINDOW_S
        if evidence.reason:
            self._detector.pass_over(evidence, self._time_s, self._calibration, self._policy)
        else:
            self._lockout = self._detector.observe(
                evidence, self._time_s, self._calibration, self._policy, self._lockout, self._time_s
            )
        return self._detector.state

    def confirm(self) -> None:
        self._detector.confirm(self._time_s)
        self._lockout = self._lockout.cleared()

    def reopen(self) -> None:
        """Start a new monitor of the same user."""
        self._detector = Detector()
