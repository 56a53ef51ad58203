"""`run`: a program and its arguments. No shell sees them."""

import shlex
import subprocess
import threading

from recognizer.actions.slots import Values
from recognizer.actions.step import ActionStep, Context, Deadline, FailedError, Resources
from recognizer.system import is_batch_file, kill_with_children
from recognizer.text import reason
from recognizer.text.yaml_file import Node


class Run(ActionStep):
    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        if not (node.is_list and node.items() and node.items()[0].text()):
            raise node.error('give the program and each argument as a list, as in: [echo, "{text}"]')
        self._arguments, self._folder = [self.template(item) for item in node.items()], node.path.absolute().parent
        self._detach = context.flag("detach")

    def describe(self, values: Values) -> str:
        return shlex.join(argument.fill(values) for argument in self._arguments)

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        program, *arguments = (argument.fill(values) for argument in self._arguments)
        if is_batch_file(program):
            raise FailedError("Windows would give a batch file's arguments to a shell; run a program instead")
        try:  # what it prints goes to stderr, since stdout is for events
            process = subprocess.Popen(
                [program, *arguments], cwd=self._folder, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True
            )
        except OSError as error:
            raise FailedError(f"cannot start it: {reason(error)}; check the program's name") from None
        waiter = threading.Thread(target=process.wait, daemon=True)  # a wait with a timeout would poll
        waiter.start()
        if self._detach:
            return
        waiter.join(self.seconds)
        if waiter.is_alive():
            kill_with_children(process)
            raise FailedError(f"stopped after {self.seconds:g} s; raise `timeout`, or add `detach: true`")
        if process.returncode:
            raise FailedError(f"it exited with {process.returncode}")
