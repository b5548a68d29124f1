import dagster as dg
import pytest

from assets.storage.workspace import Workspace
from data_contracts.errors import UserError
from data_contracts.tables import all_tables
from pipelines.definitions import definitions_for
from pipelines.instance import open_instance
from tests.pipelines.small import trips, write_inputs


def test_every_table_is_a_described_asset_with_blocking_checks(workspace):
    definitions = definitions_for(workspace)
    dg.Definitions.validate_loadable(definitions)
    specs = definitions.resolve_all_asset_specs()
    with_schema = {spec.key.path[0] for spec in specs if "dagster/column_schema" in spec.metadata}
    assert set(all_tables()) - with_schema == {"assumptions", "check_results", "findings"}
    assert all(spec.description for spec in specs)
    checks = [check for assets in definitions.assets for check in assets.check_specs]
    assert all(check.blocking for check in checks)
    assert {check.asset_key.path[0] for check in checks} >= with_schema


def test_the_schedule_refreshes_changed_months(built):
    write_inputs(built, passengers=2)
    definitions = definitions_for(built)
    schedule = definitions.resolve_schedule_def("monthly_refresh")
    (request,) = schedule.evaluate_tick(dg.build_schedule_context()).run_requests
    assert definitions.resolve_job_def(schedule.job_name).execute_in_process(request.run_config).success
    assert trips(built) == [2, 2]


def test_a_bad_schedule_is_named(workspace):
    (workspace.root / "railscope.toml").write_text('[pipeline]\nschedule = "monthly-ish"', encoding="utf-8")
    with pytest.raises(UserError, match=r"railscope\.toml, pipeline"):
        definitions_for(Workspace.open(workspace.root))


def test_the_sensor_waits_for_files_to_be_still_and_asks_once(built):
    definitions = definitions_for(built)
    sensor = definitions.resolve_sensor_def("new_files")
    with open_instance(built) as instance:
        context = dg.build_sensor_context(instance=instance, resources=definitions.resources)

        def ticks(count):
            return [isinstance(sensor(context), dg.RunRequest) for _ in range(count)]

        assert ticks(3) == [False, True, False]
        write_inputs(built, passengers=2)
        (built.scenarios_dir / "new.toml").write_text("base_date = 2026-03-10", encoding="utf-8")
        assert ticks(3) == [False, True, False]
        assert "new" in instance.get_dynamic_partitions("scenario")
        assert sorted(instance.get_dynamic_partitions("month")) == ["2026-03", "2026-04"]
