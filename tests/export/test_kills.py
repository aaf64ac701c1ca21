from benchmarks import kills
from tests.export.builders import make_results


def test_what_a_kill_leaves_opens_whole(tmp_path):
    outcome = kills.run(tmp_path, kills=8)
    assert [
        (states[kills.WHOLE] + states[kills.RESTORED], states[kills.BROKEN]) for states in outcome.values()
    ] == [(2, 0)] * 4


def test_half_a_file_counts_as_broken(tmp_path):
    results = make_results(tmp_path, withhold_locations=True)
    task, out = kills.Task("export", (results, results)), tmp_path / "out"
    task.write(out, 0)
    wanted = [task.read(out)]
    assert kills.state(task, out, wanted) == kills.WHOLE
    (out / "estimates.csv").write_bytes((out / "estimates.csv").read_bytes()[:200])
    assert kills.state(task, out, wanted) == kills.BROKEN
