"""Runs an algorithm as the toolbox does: as a task on one of Qt's worker threads."""

import importlib
import os
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingContext
from qgis.PyQt.QtCore import QEventLoop

from .running import Log


def repeat(name, folder, times=10):
    sample = importlib.import_module(f"support.samples.{name}").parameters(Path(folder))
    values = {key: str(value) if isinstance(value, Path) else value for key, value in sample.items()}
    algorithm = QgsApplication.processingRegistry().algorithmById(f"geodeform:{name}")
    for _ in range(times):
        context, log, loop, outcome = QgsProcessingContext(), Log(), QEventLoop(), []
        task = QgsProcessingAlgRunnerTask(algorithm, {"OUTPUT": "TEMPORARY_OUTPUT", **values}, context, log)
        task.executed.connect(lambda ok, _, outcome=outcome, loop=loop: (outcome.append(ok), loop.quit()))
        QgsApplication.taskManager().addTask(task)
        loop.exec()
        print("succeeded" if outcome == [True] else log.lines, flush=True)
    os._exit(0)  # QGIS's own shutdown is not under test
