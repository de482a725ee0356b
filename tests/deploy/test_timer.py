"""The timer's hour, against the time zone database."""

import datetime
import re
import zoneinfo

from tests.deploy.support import DEPLOY


def test_the_timer_fires_on_every_night_in_every_zone():
    clock = re.search(r"OnCalendar=\*-\*-\* (.*)", (DEPLOY / "systemd/qprp-batch@.timer").read_text())[1]
    first = datetime.datetime.fromisoformat(f"2026-01-01 {clock}")
    nights = [first + datetime.timedelta(days) for days in range(365)]
    # A time that is skipped or repeated has two offsets.
    for zone in map(zoneinfo.ZoneInfo, zoneinfo.available_timezones()):
        assert all(zone.utcoffset(night) == zone.utcoffset(night.replace(fold=1)) for night in nights), zone
