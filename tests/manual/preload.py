"""Imported once by the server that forks each example's process, so that none has to load the kernels again."""

import manual.process  # noqa: F401
import scipy.cluster.hierarchy  # noqa: F401

from recognizer import Grammar, Profile, Recognizer
from recognizer.resources import STARTER
from recognizer.search.dtw import dtw

_recognizer = Recognizer(Profile(STARTER), Grammar("public <command> = stop;"), second_pass="off")
dtw(*[_recognizer._engine.model.frames[-9:]] * 2)
