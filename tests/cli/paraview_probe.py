"""Run by pvpython: writes, as JSON, what ParaView shows for each sidecar that it is given."""

import json
import sys
from pathlib import Path

from paraview import servermanager, simple


def frame(reader, time):
    reader.UpdatePipeline(time)
    data = servermanager.Fetch(reader)
    while data.IsA("vtkMultiBlockDataSet"):
        data = data.GetBlock(0)
    nodes = range(data.GetNumberOfPoints())
    arrays = [data.GetPointData().GetArray(name) for name in reader.PointData.keys()]  # noqa: SIM118
    return {
        "bounds": data.GetBounds(),
        "points": [data.GetPoint(node) for node in nodes],
        "fields": {array.GetName(): [array.GetValue(node) for node in nodes] for array in arrays},
    }


def probe(sidecar):
    reader = simple.OpenDataFile(sidecar)
    times = list(reader.TimestepValues)
    return {"times": times, "frames": [frame(reader, time) for time in times or [0]]}


if __name__ == "__main__":
    sidecars = json.loads(Path(sys.argv[1]).read_text())
    Path(sys.argv[1]).write_text(json.dumps([probe(sidecar) for sidecar in sidecars]))
