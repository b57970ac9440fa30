"""Oxygen per heat: a Gaussian process on the ratio of measured to planned oxygen."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, DotProduct, WhiteKernel

from oxyplan.forecast.flow import Array
from oxyplan.forecast.heat_model import (
    Encoding,
    FinishedTask,
    HeatModel,
    Hyperparameters,
    PlannedTask,
    TaskOxygen,
)
from oxyplan.forecast.process import fitting
from oxyplan.shop.heats import Task

_LEAST_TASKS = 20
_MOST_TASKS = 240
_MOST_FEATURES = 12
# Outside this, the meter or the match of blow to task was wrong.
_CREDIBLE_RATIO = (0.25, 4.0)
_OUTLIER_SDS = 4
_SD_PER_MAD = 1.4826
_LEAST_SPREAD = 0.002
_NEEDED_GAIN = 0.05


def fit_heats(finished: Sequence[FinishedTask]) -> HeatModel | None:
    """From tasks oldest first. None if they are too few, or the planned figure is as good."""
    low, high = _CREDIBLE_RATIO
    tasks = [t for t in finished if low * t.planned_nm3 < t.measured_nm3 < high * t.planned_nm3]
    tasks = tasks[-_MOST_TASKS:]
    if len(tasks) < _LEAST_TASKS:
        return None
    cut = len(tasks) * 2 // 3
    with fitting("oxygen per heat"):
        tried = _fit(tasks[:cut], Hyperparameters())
        measured = np.array([task.measured_nm3 for task in tasks[cut:]])
        planned = np.array([task.planned_nm3 for task in tasks[cut:]])
        error = np.abs(measured - planned * _ratios(tried, tasks[cut:])[0]).sum()
        if error >= (1 - _NEEDED_GAIN) * np.abs(measured - planned).sum():
            return None
        return _fit(tasks, tried.hyperparameters)


def predict_heats(model: HeatModel | None, tasks: Sequence[Task]) -> list[TaskOxygen]:
    """A task of a stage that the model has not seen keeps its planned figure."""
    oxygen = [TaskOxygen(mean_nm3=task.oxygen_nm3, sd_nm3=0) for task in tasks]
    stages = model.encoding.stages if model else ()
    blows = {i: _planned(t) for i, t in enumerate(tasks) if t.oxygen_nm3 and t.stage in stages}
    if model and blows:
        ratios, sds = _ratios(model, list(blows.values()))
        for (index, blow), ratio, sd in zip(blows.items(), ratios, sds, strict=True):
            planned = blow.planned_nm3
            oxygen[index] = TaskOxygen(mean_nm3=planned * ratio, sd_nm3=planned * sd)
    return oxygen


def _planned(task: Task) -> PlannedTask:
    return PlannedTask(
        stage=task.stage,
        machine=task.machine,
        minutes=task.minutes,
        planned_nm3=task.oxygen_nm3,
        features=task.features,
    )


def _fit(tasks: Sequence[FinishedTask], guess: Hyperparameters) -> HeatModel:
    encoding = _encoding(tasks)
    inputs = _encode(encoding, tasks)
    ratios = np.array([task.measured_nm3 / task.planned_nm3 for task in tasks])
    centre = float(np.median(ratios))
    spread = max(float(ratios.std()), _LEAST_SPREAD)
    targets = (ratios - centre) / spread
    kept = _inliers(inputs, targets, _LEAST_SPREAD / spread)
    inputs, targets = inputs[kept], targets[kept]
    search = GaussianProcessRegressor(_kernel(guess)).fit(inputs, targets)
    variance, length_scale, linear_variance, noise = np.exp(search.kernel_.theta)
    return HeatModel(
        encoding=encoding,
        inputs=inputs.round(5).tolist(),
        targets=targets.round(5).tolist(),
        centre=centre,
        spread=spread,
        hyperparameters=Hyperparameters(
            variance=variance,
            length_scale=length_scale,
            linear_variance=linear_variance,
            noise=noise,
        ),
    )


def _kernel(chosen: Hyperparameters) -> Any:
    """Oxygen is close to linear in the charge, and the RBF takes the rest."""
    bounds = (1e-4, 100)
    smooth = ConstantKernel(chosen.variance, bounds) * RBF(chosen.length_scale, (1, 100))
    linear = ConstantKernel(chosen.linear_variance, bounds) * DotProduct(1, "fixed")
    return smooth + linear + WhiteKernel(chosen.noise, bounds)


def _inliers(inputs: Array, targets: Array, least_sd: float) -> Any:
    """Judged against a first fit, so that an unusual charge is not taken for a bad reading."""
    kept = np.ones(len(targets), dtype=bool)
    for _ in range(2):
        first = GaussianProcessRegressor(_kernel(Hyperparameters()), optimizer=None)
        residuals = np.abs(targets - first.fit(inputs[kept], targets[kept]).predict(inputs))
        kept = residuals <= _OUTLIER_SDS * max(_SD_PER_MAD * np.median(residuals), least_sd)
    return kept


def _ratios(model: HeatModel, tasks: Sequence[PlannedTask]) -> tuple[Array, Array]:
    process = GaussianProcessRegressor(_kernel(model.hyperparameters), optimizer=None)
    process.fit(np.array(model.inputs), np.array(model.targets))
    inputs = _encode(model.encoding, tasks)
    mean, sd = process.predict(inputs, return_std=True)
    # A missing number could be a standard deviation from the usual one, and that adds doubt.
    for column, missing in enumerate(np.isnan(_numbers(model.encoding.features, tasks)).T):
        if missing.any():
            moved = inputs + np.outer(missing, np.eye(inputs.shape[1])[column])
            sd = np.hypot(sd, process.predict(moved) - mean)
    return np.clip(model.centre + model.spread * mean, *_CREDIBLE_RATIO), model.spread * sd


def _encoding(tasks: Sequence[PlannedTask]) -> Encoding:
    counts = Counter(name for task in tasks for name in task.features)
    common = counts.most_common(_MOST_FEATURES)
    features = tuple(name for name, count in common if count >= len(tasks) / 4)
    numbers = _numbers(features, tasks)
    low, centres, high = np.nanquantile(numbers, (0.05, 0.5, 0.95), axis=0)
    return Encoding(
        stages=tuple(sorted({task.stage for task in tasks})),
        machines=tuple(sorted({task.machine for task in tasks})),
        features=features,
        centres=centres.tolist(),
        spreads=np.where(high > low, (high - low) / 3, np.maximum(np.abs(centres), 1)).tolist(),
    )


def _numbers(features: Sequence[str], tasks: Sequence[PlannedTask]) -> Array:
    return np.array(
        [
            [task.planned_nm3, task.minutes, *(task.features.get(f, np.nan) for f in features)]
            for task in tasks
        ]
    )


def _encode(encoding: Encoding, tasks: Sequence[PlannedTask]) -> Array:
    """A missing number counts as the usual one, and a wild one as the edge of the usual."""
    numbers = (_numbers(encoding.features, tasks) - encoding.centres) / encoding.spreads
    stages = [[task.stage == stage for stage in encoding.stages] for task in tasks]
    machines = [[task.machine == machine for machine in encoding.machines] for task in tasks]
    return np.hstack((np.clip(np.nan_to_num(numbers), -3, 3), stages, machines))
