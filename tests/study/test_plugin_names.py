"""A metric written for version 0.1 keeps its meaning, whatever it calls its two arguments."""

import plain

import gmrfselect


def test_a_second_argument_called_data_is_still_the_truth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "def old(theta, data): return data.sigma2\n"
        "def usual(estimate, truth): return truth.sigma2\n"
    )
    study = plain.small_study(replicates=2, metrics=["mine.py:old", "mine.py:usual"])
    found = gmrfselect.run_study(study, n_jobs=1, progress=False).groupby("metric").estimate.mean()
    assert found["old"] == found["usual"] > 0
