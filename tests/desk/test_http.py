"""What the desk answers, and what it refuses."""

import math
from concurrent.futures import ThreadPoolExecutor

import fsspec
import pytest

from eyewall.v1.fix_pb2 import Fix
from eyewall.v1.outcome_pb2 import Skip
from eyewall.v1.profile_pb2 import ProfileLevel
from tests.desk.results import EXTERNAL, SOUNDER, STORM, advisory, fix, png, profile
from tests.desk.server import desk_server


def test_data_and_pictures_need_a_token_in_the_header(sqlite_url, products):
    (products / "a.png").write_bytes(png())
    with desk_server(sqlite_url, products_url=products, read_tokens="reader", write_tokens="writer") as desk:
        desk.store.add_fixes([fix(id="f", product_uris=["a.png"])])
        desk.store.add_outcome(profile(product_uris=["a.png"]))
        requests = ("overview", {}), ("storm", {"id": STORM, "hours": 24}), ("picture", {"fix": "f"})
        for path, query in (*requests, ("picture", {"site": "47937"})):
            statuses = [desk.get(f"api/{path}", token, **query).status for token in (None, "read", "reader", "writer")]
            assert statuses == [401, 401, 200, 200]
            assert desk.get(f"api/{path}", access_token="reader", **query).status == 401
            assert desk.get(f"api/{path}", "reader", **query).headers["Cache-Control"] == "no-store"
        assert desk.get("").status == 200


def test_the_page_may_run_only_its_own_scripts_and_only_its_own_files_are_served(desk):
    policy = desk.get("").headers["Content-Security-Policy"]

    assert "default-src 'none'" in policy and "script-src 'self';" in policy and "unsafe" not in policy
    assert desk.get("static/main.js").headers["Content-Type"].startswith("text/javascript")
    for path in ("static/../routes.py", "static/%2e%2e/routes.py", "static/absent.js", "land/11/0/0.svg"):
        assert desk.get(path).status == 404


def test_a_picture_comes_from_the_product_store_wherever_its_worker_had_that_mounted(desk, products):
    (products / "radar.png").write_bytes(png())
    (products / "structure.png").write_bytes(png(50))
    uris = [f"/mnt/worker/{name}" for name in ("radar.nc", "radar.png", "structure.png")]
    desk.store.add_fixes([fix(id="f", product_uris=uris)])

    assert [desk.get("api/picture", fix="f", number=number).body for number in (0, 1)] == [png(), png(50)]
    assert desk.get("api/picture", fix="f", number=2).status == 404
    assert "/mnt/worker" not in str(desk.json("storm", id=STORM, hours=24))


def test_pictures_are_read_from_an_object_store(sqlite_url, tmp_path):
    root = f"memory://{tmp_path.name}"
    with fsspec.open(f"{root}/radar.png", "wb") as file:
        file.write(png())
    with desk_server(sqlite_url, products_url=root) as desk:
        desk.store.add_fixes([fix(id="f", product_uris=[f"{root}/radar.png"]), fix(id="g", product_uris=["gone.png"])])

        assert desk.get("api/picture", fix="f").body == png()
        assert desk.get("api/picture", fix="g").status == 404


def test_no_uri_leads_out_of_the_product_store(desk, products, tmp_path):
    (private := tmp_path / "private.png").write_bytes(png())
    (products / "link.png").symlink_to(private)
    (products / "text.png").write_text("<script></script>")
    (products / "real.png").write_bytes(png())
    uris = [str(private), f"file://{private}", "../private.png", f"{products}/../private.png", "link.png", "text.png"]
    desk.store.add_fixes([fix(id=f"f{n}", product_uris=[uri]) for n, uri in enumerate(uris)])
    desk.store.add_fixes([fix(id="submitted", source=EXTERNAL, product_uris=[str(products / "real.png")])])

    for name in (*(f"f{n}" for n in range(len(uris))), "submitted", "real.png", str(products / "real.png")):
        assert desk.get("api/picture", fix=name).status == 404, name


def test_without_a_product_store_the_refusal_names_the_setting(sqlite_url):
    with desk_server(sqlite_url) as desk:
        desk.store.add_fixes([fix(id="f", product_uris=["a.png"])])

        assert b"EYEWALL_PRODUCTS_URL" in desk.get("api/picture", fix="f").body


@pytest.mark.parametrize(
    ("path", "query", "status", "words"),
    [
        ("storm", {"id": "XX", "hours": 24}, 404, b"no such storm"),
        ("storm", {"hours": 24}, 400, b"'id'"),
        ("storm", {"id": "a\0", "hours": 24}, 400, b"'id'"),
        ("storm", {"id": STORM, "hours": 10**12}, 400, b"'hours'"),
        ("overview", {"after": "soon"}, 400, b"'after'"),
    ],
)
def test_a_bad_request_is_told_why(desk, path, query, status, words):
    response = desk.get(f"api/{path}", **query)

    assert response.status == status and words in response.body


def test_a_wait_on_one_replica_is_answered_with_what_another_stored(postgres_url):
    with desk_server(postgres_url) as one, desk_server(postgres_url) as other, ThreadPoolExecutor() as pool:
        before = one.json("overview")["sequence"]

        def follow():
            while (overview := other.json("overview", after=before))["sequence"] == before:
                pass
            return overview

        waiting = pool.submit(follow)
        one.store.add_fixes([fix(1), fix(0)])

        assert [storm["id"] for storm in waiting.result()["storms"]] == [STORM]
        assert one.json("storm", id=STORM, hours=24) == other.json("storm", id=STORM, hours=24)


def test_a_database_that_is_down_is_reported_and_not_shown_as_empty(postgres, postgres_url):
    with desk_server(postgres_url) as desk:
        postgres.stop()
        try:
            assert desk.get("api/overview").status == 503
        finally:
            postgres.start()
        assert desk.json("overview")["storms"] == []


def test_a_replayed_storm_is_listed_before_an_archive_of_tracks(desk):
    for number in range(40):
        desk.store.put_storm(advisory(storm_id=f"AL{number:02d}2020", hours_ago=1000))
    desk.store.add_fixes([fix(9000)])
    desk.store.put_storm(advisory(storm_id="EP012026", hours_ago=3))

    storms = desk.json("overview")["storms"]

    assert [(storm["id"], storm["active"]) for storm in storms[:2]] == [("EP012026", True), (STORM, False)]
    assert len(storms) == 31


def test_numbers_and_codes_that_json_cannot_hold_do_not_blank_the_page(desk):
    odd = fix(flags=[999])
    odd.radar.radar_latitude = math.nan
    desk.store.add_fixes([odd])
    desk.store.add_outcome(profile(latitude=math.nan, levels=[ProfileLevel(u_ms=math.inf), ProfileLevel(u_ms=3)]))
    desk.store.add_outcome(Skip(id="s", reason=77, detail="x" * 100_000))

    overview = desk.json("overview")

    assert [level["u_ms"] for level in overview["profiles"][0]["levels"]] == [3]
    assert overview["setbacks"][0]["reason"] == "code 77" and len(overview["setbacks"][0]["detail"]) < 1000
    assert desk.json("storm", id=STORM, hours=24)["fixes"][0]["flags"] == ["code 999"]


def test_a_long_storm_is_thinned_but_keeps_its_ends_its_rare_sensors_and_its_exclusions(desk):
    # Eight radars that scan at the same times, so that there are few analyses to compute.
    times = [fix(hours).time for hours in range(450 * 13, 0, -13)]
    radar = [Fix(id=f"{site}-{n}", platform=f"R{site}", time=time) for n, time in enumerate(times) for site in range(8)]
    for made in radar:
        made.MergeFrom(Fix(storm_id=STORM, source=1, vmax_ms=50))
    desk.store.add_fixes([*radar, fix(2000, id="rare", source=SOUNDER)], defer=True)
    desk.store.set_excluded("3-101", True, "Lin", "ground clutter")

    whole, day = (desk.json("storm", id=STORM, hours=hours) for hours in (100_000, 24))

    assert whole["fix_count"] == 3601 and len(whole["fixes"]) <= 601 and len(whole["analyses"]) == 400
    assert {"0-0", "7-449", "rare", "3-101"} <= {entry["id"] for entry in whole["fixes"]}
    assert [whole["analyses"][end]["time"] for end in (0, -1)] == [times[end].ToMilliseconds() for end in (0, -1)]
    assert day["fix_count"] == len(day["fixes"]) == 16
    assert "rare" in [entry["id"] for entry in day["newest"]]
