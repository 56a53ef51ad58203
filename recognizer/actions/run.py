"""The action `run`, which starts a program. No shell sees its arguments."""

import shlex
import subprocess
import threading

from recognizer.actions.step import ActionStep, Deadline, FailedError, Resources, StepContext
from recognizer.actions.values import Values
from recognizer.system import is_batch_file, kill_with_children
from recognizer.text import reason
from recognizer.text.yaml_file import Node

_STDERR = 2


class Run(ActionStep):
    """Runs a program in the folder of the commands file, and kills it and its children at the deadline."""

    OPTIONS = (*ActionStep.OPTIONS, "detach")

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        self._arguments = [self.template(item) for item in node.items()] if node.is_list else []
        if not (self._arguments and self._arguments[0].parts):
            raise node.error('give the program and each argument as a list, as in: [echo, "{text}"]')
        self._folder = node.path.absolute().parent
        self._detach = context.flag("detach")
        if self._detach:  # nothing waits for it, so it has no time limit and no time to be deaf for
            self.OPTIONS = ("detach",)

    def describe(self, values: Values) -> str:
        return shlex.join(argument.fill(values) for argument in self._arguments)

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        command = [argument.fill(values) for argument in self._arguments]
        if is_batch_file(command[0]):
            raise FailedError("Windows would give a batch file's arguments to a shell; run a program instead")
        deadline.check()
        try:  # what it prints goes to stderr, since stdout is for events
            process = subprocess.Popen(
                command, cwd=self._folder, stdin=subprocess.DEVNULL, stdout=_STDERR, start_new_session=True
            )
        except OSError as error:
            raise FailedError(f"cannot start it: {reason(error)}; check the program's name") from None
        reaper = threading.Thread(target=process.wait, daemon=True)  # a wait with a timeout would poll
        reaper.start()
        if self._detach:
            return
        if not deadline.join(reaper):
            kill_with_children(process)
            raise FailedError(deadline.cause + ("" if deadline.cut_short else ", or add `detach: true`"))
        if process.returncode:
            raise FailedError(f"it exited with {process.returncode}")
