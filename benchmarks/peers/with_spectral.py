"""One classical solve."""

from benchmarks.peers import classical
from benchmarks.peers.recording import Recorder

recorder = Recorder()
values = getattr(classical, recorder.name)(recorder.points, recorder.settings.size)
recorder.note(lambda: values)
