"""The real web server and daemon, driven as the browser drives them."""

import json
import urllib.request

import dagster as dg

from tests import fleets, services
from tests.commands import PV_PIPELINE

REEXECUTE = """mutation($id: String!) {
  launchRunReexecution(reexecutionParams: {parentRunId: $id, strategy: ALL_STEPS}) { __typename }
}"""
MATERIALISE = """mutation {
  launchRun(executionParams: {
    selector: {repositoryLocationName: "pv_pipeline", repositoryName: "__repository__",
               jobName: "__ASSET_JOB", assetSelection: [{path: ["degradation"]}]},
    executionMetadata: {tags: [{key: "dagster/partition", value: "young"}]}
  }) { __typename }
}"""


def launch(port, mutation, **variables):
    body = json.dumps({"query": mutation, "variables": variables}).encode()
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/graphql", body, {"Content-Type": "application/json"}
    )
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(request, timeout=120) as response:
        [answer] = json.load(response)["data"].values()
    assert answer == {"__typename": "LaunchRunSuccess"}


def ticked(instance):
    states = instance.all_instigator_state()
    return {
        state.instigator_name
        for state in states
        for tick in instance.get_ticks(state.instigator_origin_id, state.selector_id)
        if tick.status.name == "SKIPPED"
    }


def test_the_ui_shares_the_history_relaunches_nothing_and_reruns_what_it_is_asked(fleet):
    port = services.free_port()
    before = fleets.computed_at(fleet)
    with (
        fleets.instance(fleet) as instance,
        services.background([*PV_PIPELINE, "ui", fleet, "--port", port]) as server,
    ):
        earlier = instance.get_runs()
        sensors = {"diagnosis_sensor", "prognosis_sensor", "publication_sensor", "new_files_sensor"}
        services.until(
            lambda: services.listens(port) and sensors <= ticked(instance), "the sensors"
        )
        assert instance.get_runs_count() == len(earlier)

        [diagnosis] = [run for run in earlier if run.job_name == "diagnosis"]
        launch(port, REEXECUTE, id=diagnosis.run_id)
        launch(port, MATERIALISE)
        services.until(lambda: fleets.computed_at(fleet) != before, "the warehouse to change")
        services.until(lambda: all(run.is_finished for run in instance.get_runs()), "the runs")
        assert not instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE]))
        assert [run.parent_run_id for run in instance.get_runs()].count(diagnosis.run_id) == 1

        server.terminate()
        assert server.wait(60) == 0
        assert not services.listens(port)
    after = fleets.computed_at(fleet)
    assert {plant_id for plant_id in after if after[plant_id] != before[plant_id]} == {"young"}
