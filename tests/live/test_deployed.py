"""`deploy`, a process worker and `watch`, against the real server."""

import itertools
import json
import time
from datetime import datetime

import httpx
import pytest
from live.commands import DATABASE_PASSWORD, LOGIN, PATIENCE
from regions import SITES, Operated, published, survey_text, wells, write_region
from servers import postgres, wait_for


def await_map(folder, holds, what):
    return wait_for(lambda: (run := published(folder / "maps")) and holds(run) and run, what, PATIENCE)


def await_rest(prefect, name):
    wait_for(lambda: not prefect.runs(name, "SCHEDULED", "PENDING", "RUNNING"), "the runs to end", PATIENCE)


def test_the_map_follows_the_surveys(prefect, tmp_path):
    region, inbox = (
        write_region(tmp_path, "arrivals", settle_seconds=5, keep_runs=2, max_rmse=50, publish="always"),
        tmp_path / "inbox",
    )
    prefect.krigeflow("deploy", region, "--pool", "arrivals-pool")
    with prefect.worker("arrivals-pool", tmp_path):
        with prefect.watcher(region):
            # A burst makes one run.
            wait_for(lambda: "Watching" in (tmp_path / "watcher.log").read_text(), "the watcher")
            for part in range(3):
                (inbox / f"{part}.csv").write_text(survey_text(0, SITES[part::3]))
                time.sleep(0.2)
            first = await_map(tmp_path, lambda run: len(run["inputs"]) == 3, "the first map")
            await_rest(prefect, "arrivals")
            assert len(prefect.runs("arrivals")) == 1
            assert "Validation" in prefect.artifacts("arrivals-map")[0]["data"]

            # An unreadable file blocks nothing, and one that arrives during a run is not missed.
            (inbox / "broken.xlsx").write_bytes(b"PK\x03\x04 and no more")
            wait_for(lambda: prefect.artifacts("arrivals-left-out"), "the report of the broken file", PATIENCE)
            (inbox / "second.csv").write_text(survey_text(100))
            second = await_map(tmp_path, lambda run: run["survey"]["mean"] > 100, "the second map")
            assert second["survey"]["mean"] == pytest.approx(first["survey"]["mean"] + 100)
            assert second["grid"] == first["grid"]
            assert any("broken.xlsx" in warning for warning in second["warnings"])
            assert (inbox / "broken.xlsx").exists()
            await_rest(prefect, "arrivals")

        # What arrives while the watcher is down is found, and a map past the limit is not published.
        header, *rows = survey_text().splitlines()
        noise = [f"{row.rpartition(',')[0]},{1000 * (number % 2)}" for number, row in enumerate(rows)]
        (inbox / "noise.csv").write_text("\n".join([header, *noise]))
        before = published(tmp_path / "maps")
        with prefect.watcher(region):
            wait_for(lambda: "past the limit of 50" in (tmp_path / "watcher.log").read_text(), "the hold", PATIENCE)
            await_rest(prefect, "arrivals")
            held = prefect.runs("arrivals", "COMPLETED")[-1]
            assert published(tmp_path / "maps") == before

            (inbox / "noise.csv").write_text(survey_text(200))
            (inbox / "broken.xlsx").unlink()
            await_map(tmp_path, lambda run: run["survey"]["mean"] > 200, "the mended map")
            await_rest(prefect, "arrivals")

    assert len(list((tmp_path / "maps/runs").iterdir())) == 2
    logs = json.dumps(prefect.ask("logs/filter", logs={"flow_run_id": {"any_": [held["id"]]}}))
    written = "".join(path.read_text() for pattern in ("*.log", "*.json") for path in tmp_path.rglob(pattern))
    assert "past the limit" in logs
    assert not any(secret in logs + written for secret in (LOGIN.partition(":")[2], DATABASE_PASSWORD))


def test_a_schedule_fires_and_runs_never_overlap(prefect, tmp_path):
    region = write_region(tmp_path, "scheduled", schedule="* * * * *")
    (tmp_path / "inbox/a.csv").write_text(survey_text())
    prefect.krigeflow("deploy", region, "--pool", "scheduled-pool")
    deployment = prefect.deployment("scheduled")["id"]
    for _ in range(2):
        prefect.ask(f"deployments/{deployment}/create_flow_run")

    def all_three():
        runs = prefect.runs("scheduled", "COMPLETED")
        return {run["auto_scheduled"] for run in runs} == {True, False} and len(runs) >= 3 and runs

    with prefect.worker("scheduled-pool", tmp_path):
        runs = wait_for(all_three, "a scheduled run and two others", PATIENCE)
    prefect.ask(f"deployments/{deployment}", "DELETE")
    for earlier, later in itertools.pairwise(runs):
        assert datetime.fromisoformat(earlier["end_time"]) <= datetime.fromisoformat(later["start_time"])
    assert published(tmp_path / "maps")


def test_deploying_again_changes_only_what_the_file_changed(prefect, tmp_path):
    region = write_region(tmp_path, "again", schedule="0 6 * * *")
    assert "0 6 * * *" in prefect.krigeflow("deploy", region, "--pool", "again-pool", "--dry-run")
    assert not prefect.ask("work_pools/filter", work_pools={"name": {"any_": ["again-pool"]}})

    def triggers():
        return [each for each in prefect.ask("automations/filter") if each["name"].startswith("again:")]

    def asked_for():
        return [run for run in prefect.runs("again") if not run["auto_scheduled"]]

    for _ in range(2):
        prefect.krigeflow("deploy", region, "--pool", "again-pool")
    assert (len(prefect.deployment("again")["schedules"]), len(triggers()), len(asked_for())) == (1, 1, 0)
    prefect.ask(f"automations/{triggers()[0]['id']}", "PATCH", enabled=False)
    prefect.krigeflow("deploy", write_region(tmp_path, "again", combine="all"), "--pool", "again-pool")
    assert not triggers()[0]["enabled"]
    assert (len(prefect.deployment("again")["schedules"]), len(triggers()), len(asked_for())) == (0, 1, 1)


def test_a_query_on_postgresql_feeds_a_region_and_its_password_stays_secret(prefect, tmp_path):
    password = "the-password-of-the-laboratory"
    source = {"database": "$LABORATORY", "query": "select well, x, y, date::date, nitrate::numeric from results"}
    region = Operated(tmp_path, name="queried", surveys=None, sources={"lab": source})
    with postgres(tmp_path / "postgres.txt", password) as url:
        env = {"LABORATORY": url.replace("+asyncpg", "")}
        wells("2025-01-10").to_sql("results", url.replace("asyncpg", "psycopg"), index=False)
        said = prefect.krigeflow("run", region.path, env=env)
        assert published(region.out)["survey"]["usable"] == 30 and "W07 read 60 on 2025-01-10" in said
        said += prefect.krigeflow("run", region.path, env={"LABORATORY": env["LABORATORY"].replace("@", "-old@")})
        assert "password authentication failed" in region.reasons and "W07 read 60" in region.reasons
    said += json.dumps([prefect.ask("logs/filter"), prefect.ask("flow_runs/filter")])
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert password not in said and not any(password.encode() in path.read_bytes() for path in files)


def test_the_server_wants_its_password(prefect, tmp_path):
    assert httpx.post(f"{prefect.url}/flows/filter", trust_env=False).status_code == 401
    said = prefect.krigeflow("deploy", write_region(tmp_path), env={"PREFECT_API_AUTH_STRING": "a:b"}, status=2)
    assert "PREFECT_API_AUTH_STRING" in said
