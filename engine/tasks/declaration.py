"""A task is one function from its options to a report. Commands, functions and batches all run it through `Task`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, get_type_hints

from ..base import notes
from ..base.clock import clock
from ..base.files import check_outputs
from ..jobs.compiling import compiling_ahead
from ..jobs.job import Job, torch_python
from ..jobs.progress import Progress
from .devices import memory_advice
from .options import Options

# What `--json` prints.
Report = dict[str, Any]
Function = Callable[[Any, Progress], Report]


def check_files(options: Options) -> None:
    """Refuses a hopeless output, or one that would replace an input, before any work."""
    given = [(option, getattr(options, name)) for name, option in options.declared().items()]
    inputs = [
        part
        for option, value in given
        if option.kind in ("path", "several", "custom") and not (option.endings or option.is_replaceable)
        for part in (value if isinstance(value, tuple) else (value,))
    ]
    check_outputs([(value, option.endings) for option, value in given if option.endings], inputs)


@dataclass(frozen=True)
class Task:
    """`summarise` words a report for people. With `result`, Python callers get only that part of the report."""

    function: Function
    summarise: Callable[[Report], str]
    result: str = ""

    @property
    def __name__(self) -> str:
        return self.function.__name__

    @property
    def __wrapped__(self) -> Function:
        return self.function

    @property
    def command(self) -> str:
        return self.__name__.replace("_", "-")

    @property
    def description(self) -> str:
        return (self.function.__doc__ or "").splitlines()[0].rstrip(".")

    @property
    def options(self) -> type[Options]:
        return next(iter(get_type_hints(self.function).values()))

    def __call__(self, arguments: Mapping[str, Any], progress: Progress) -> Report:
        options = self.options.of(arguments)
        check_files(options)
        if options.needs_torch and (python := torch_python()):
            return Job(self, vars(options), python).wait(progress)
        began = clock()
        with memory_advice(), compiling_ahead(), notes.collected() as noted:
            report = self.function(options, progress)
        output = {"output": str(vars(options)["output"])} if "output" in vars(options) else {}
        return output | report | {"warnings": noted + report.get("warnings", []), "seconds": clock() - began}

    def call(self, arguments: Mapping[str, Any]) -> Report:
        report = self(arguments, Progress())
        return report[self.result] if self.result else report


def task(summarise: Callable[[Report], str], result: str = "") -> Callable[[Function], Task]:
    """The function's name, the first line of its docstring and the type of its first argument declare the rest."""
    return lambda function: Task(function, summarise, result)


def written(report: Report, verdict: str = "") -> str:
    return f"{verdict}, in {report['seconds']:.1f} s; " * bool(verdict) + f"wrote {report['output']}"
