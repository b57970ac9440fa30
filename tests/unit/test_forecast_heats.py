import numpy as np
import pytest

from oxyplan.forecast.heat_model import FinishedTask, HeatModel, TaskOxygen
from oxyplan.forecast.heats import fit_heats, predict_heats
from oxyplan.shop.heats import Task

PLANNED = {"DP": 12_000, "DC": 20_000}
NOISE = 0.015


def true_nm3(stage, silicon):
    return PLANNED[stage] * ({"DP": 0.95, "DC": 1.08}[stage] + 0.3 * (silicon - 0.5))


def finished(count, truth=true_nm3):
    rng = np.random.default_rng(0)
    return [
        FinishedTask(
            stage=stage,
            machine=f"{stage}{rng.integers(1, 3)}",
            minutes=rng.integers(40, 50),
            planned_nm3=PLANNED[stage],
            features={"silicon": silicon, "ladle": rng.integers(1, 20)},
            measured_nm3=truth(stage, silicon) * rng.normal(1, NOISE),
        )
        for stage, silicon in zip(
            rng.choice(["DP", "DC"], count), rng.uniform(0.2, 0.8, count), strict=True
        )
    ]


def task(stage="DC", oxygen_nm3=20_000, **features):
    place = {"heat": "1", "cast": "1", "machine": f"{stage}1", "start": 0, "minutes": 45}
    return Task(stage=stage, oxygen_nm3=oxygen_nm3, features=features, **place)


@pytest.fixture(scope="module")
def model():
    return fit_heats(finished(120))


@pytest.mark.parametrize(("stage", "silicon"), [("DP", 0.3), ("DC", 0.3), ("DC", 0.7)])
def test_a_task_gets_the_mean_and_deviation_of_tasks_like_it(model, stage, silicon):
    [oxygen] = predict_heats(model, [task(stage, PLANNED[stage], silicon=silicon, ladle=4)])
    assert oxygen.mean_nm3 == pytest.approx(true_nm3(stage, silicon), rel=0.015)
    assert oxygen.sd_nm3 == pytest.approx(NOISE * oxygen.mean_nm3, rel=0.4)


def test_wrong_measurements_and_missing_or_wild_features_do_not_spoil_the_model():
    tasks = finished(120)
    faults = [
        {"measured_nm3": 0},
        {"measured_nm3": 30_000},
        {"measured_nm3": 6e30},
        {"planned_nm3": 0},
        {"features": {}},
        {"features": {"silicon": 1e300}},
    ]
    for index, fault in zip(range(3, 120, 10), faults * 2, strict=True):
        tasks[index] = tasks[index].model_copy(update=fault)
    [oxygen] = predict_heats(fit_heats(tasks), [task(silicon=0.7)])
    assert oxygen.mean_nm3 == pytest.approx(true_nm3("DC", 0.7), rel=0.02)
    assert oxygen.sd_nm3 < 0.03 * oxygen.mean_nm3


def test_a_task_that_lacks_a_feature_is_less_certain(model):
    known, unknown = predict_heats(model, [task(silicon=0.5, ladle=4), task(ladle=4)])
    assert unknown.mean_nm3 == pytest.approx(known.mean_nm3, rel=0.02)
    assert unknown.sd_nm3 > 2 * known.sd_nm3


def test_a_few_tasks_give_no_model():
    assert fit_heats(finished(10)) is None


def test_there_is_no_model_when_the_planned_figure_is_right():
    assert fit_heats(finished(120, truth=lambda stage, _: PLANNED[stage])) is None


def test_only_the_latest_tasks_are_kept():
    old = finished(1000, truth=lambda stage, _: 0.5 * PLANNED[stage])
    model = fit_heats(old + finished(240))
    assert len(model.inputs) <= 240
    [oxygen] = predict_heats(model, [task(silicon=0.5)])
    assert oxygen.mean_nm3 == pytest.approx(true_nm3("DC", 0.5), rel=0.015)


def test_the_planned_figure_stands_with_no_model_or_for_an_unknown_stage(model):
    planned = [TaskOxygen(mean_nm3=500, sd_nm3=0)]
    assert predict_heats(None, [task(oxygen_nm3=500)]) == planned
    assert predict_heats(model, [task("RH", oxygen_nm3=500)]) == planned


def test_a_task_with_no_oxygen_gets_none(model):
    idle, blow = predict_heats(model, [task(oxygen_nm3=0), task()])
    assert idle == TaskOxygen(mean_nm3=0, sd_nm3=0)
    assert blow.mean_nm3 > 20_000


def test_a_heat_model_read_back_from_json_predicts_the_same(model):
    restored = HeatModel.model_validate_json(model.model_dump_json())
    assert predict_heats(restored, [task()]) == predict_heats(model, [task()])
