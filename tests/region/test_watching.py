import time
from types import SimpleNamespace

import pytest

from krigeflow.errors import InputError
from krigeflow.region.sources import inbox
from krigeflow.region.sources.inbox import Inbox, Listed, Listing
from krigeflow.region.sources.trigger import RunTrigger


@pytest.fixture
def look_at(tmp_path, monkeypatch):
    """Looks at the folder at a given second."""
    watched = Inbox(str(tmp_path), settle_seconds=5)

    def scan(second):
        monkeypatch.setattr(inbox, "time", SimpleNamespace(monotonic=lambda: second, time=time.time))
        return watched.scan()

    return scan


def test_a_file_is_complete_once_it_stops_changing(tmp_path, look_at):
    (tmp_path / "a.csv").write_text("x,y")
    assert look_at(0).changing == ("a.csv",)
    (tmp_path / "a.csv").write_text("x,y,value\n")
    assert not look_at(6).complete
    assert not look_at(10).complete
    assert list(look_at(11).complete) == ["a.csv"]


def test_a_file_that_stops_within_its_last_line_is_awaited_for_twelve_settling_times(tmp_path, look_at):
    (tmp_path / "a.csv").write_text("x,y,value\n1,2,4")
    (tmp_path / "b.csv").write_text("x,y,value\r\n", "utf-16", newline="")
    look_at(0)
    assert list(look_at(59).complete) == ["b.csv"] and list(look_at(60).complete) == ["a.csv", "b.csv"]


def test_a_mended_list_of_sites_calls_for_a_run(tmp_path):
    (sites := tmp_path / "sites.txt").write_text("site,x,y\nW1,1,\n")
    watched = Inbox(None, 0, [str(sites)])
    before = watched.scan().fingerprint
    sites.write_text("site,x,y\nW1,1,2\n")
    assert before != watched.scan().fingerprint == watched.scan().fingerprint


def test_a_shapefile_waits_for_its_parts(tmp_path, look_at):
    for name in ("a.shp", "a.shx"):
        (tmp_path / name).write_text("part")
    look_at(0)
    assert look_at(9).lacking_parts == ("a.shp",)
    (tmp_path / "a.dbf").write_text("part")
    look_at(10)
    without_crs = look_at(15)
    assert list(without_crs.complete) == ["a.shp"]
    (tmp_path / "a.prj").write_text("part")
    assert not look_at(16).complete
    assert look_at(21).fingerprint != without_crs.fingerprint


def test_a_change_of_owner_or_permissions_calls_for_no_run(tmp_path, look_at):
    (tmp_path / "a.csv").write_text("x,y,value\n")
    look_at(0)
    before = look_at(9)
    time.sleep(0.02)
    (tmp_path / "a.csv").chmod(0o660)
    assert look_at(10).changing and look_at(20).fingerprint == before.fingerprint


def test_temporary_and_lock_files_are_ignored(tmp_path, look_at):
    for name in (".a.csv", "~$a.xlsx", ".~lock.a.csv#", "a.csv.part", "a.csv.crdownload", "photo.jpg"):
        (tmp_path / name).write_text("text")
    assert look_at(0) == look_at(9) == Listing({}, (), (), ("photo.jpg",))


def test_a_folder_that_is_gone_is_not_taken_for_an_empty_one(tmp_path):
    with pytest.raises(InputError, match="not a folder"):
        Inbox(str(tmp_path / "unmounted"), 5).scan()


def seen(*complete, changing=()):
    return Listing({name: Listed(name, 0, True, name) for name in complete}, changing, (), ())


def test_a_burst_is_awaited_but_not_for_ever():
    trigger = RunTrigger(settle_seconds=5)
    assert not trigger.is_due(seen("a", changing=("b",)), None, 0)
    assert not trigger.is_due(seen("a", "b", changing=("c",)), None, 30)
    assert trigger.is_due(seen("a", "b", changing=("c",)), None, 61)


def test_surveys_stay_due_until_a_run_has_handled_them():
    trigger, listing, asked = RunTrigger(settle_seconds=5), seen("a"), []
    for second in range(500):
        if trigger.is_due(listing, None, second):
            trigger.note_announcement(listing, second)
            asked.append(second)
    assert asked == [0, 60, 180, 420]
    assert not trigger.is_due(listing, listing.fingerprint, 9000)
    assert trigger.is_due(seen("a", "b"), listing.fingerprint, 9001)
