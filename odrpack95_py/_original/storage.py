"""The log of a fit as plain data, with every field of its workspace under its name."""

from legacyfit._stored import Plain
from odrpack95_py._original.arguments import Problem, task_of
from odrpack95_py._original.history import Log, plain_workspace


def plain_log(log: Log) -> Plain:
    """Return all that a result is made from."""
    problem = {name: getattr(log.problem, name) for name in Problem.__slots__}
    problem["job"] = problem.pop("task").job
    return vars(log) | {"problem": problem, "fit": plain_workspace(log.fit)}


def restored_log(data: Plain) -> Log:
    """The inverse of `plain_log`."""
    problem, log = Problem.__new__(Problem), Log.__new__(Log)
    for name in Problem.__slots__:
        value = task_of(data["problem"]["job"]) if name == "task" else data["problem"][name]
        setattr(problem, name, value)
    log.__setstate__(data | {"problem": problem})
    return log
