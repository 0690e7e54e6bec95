"""Work out the floor of each published episode, and store it beside its track.

python benchmarks/floors.py
"""

import json

from reverselog.suite.stored import DIGITS
from reverselog.suite.tracks import FORMAT, TRACKS, load_track
from reverselog_baselines.scoring.floors import least_regrets
from reverselog_env.support.files import write_text

for track in map(load_track, TRACKS):
    seeds = track.seeds(0, track.episodes)
    floors = {task: least_regrets(track.scenario(task), seeds) for task in track.tasks}
    lines = ",\n".join(f' "{k}": {json.dumps(v.round(DIGITS).tolist())}' for k, v in floors.items())
    path = track.reference_file.with_name(f"{track.name}-floors.json")
    write_text(path, f'{{"format": {FORMAT}, "floor_regret": {{\n{lines}\n}}}}\n')
