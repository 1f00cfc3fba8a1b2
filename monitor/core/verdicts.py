"""Released names. The work is done in updater.py."""

from dsp.features import Feature
from monitor.core.updater import EdgeUpdater


class Verdicts(EdgeUpdater):
    alarm_suddenly = EdgeUpdater.raise_sudden_event

    def take(self, features: list[Feature]) -> None:
        for feature in features:
            self.take_feature(feature)
        self.sync_cutting_time()
