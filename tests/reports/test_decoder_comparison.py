"""`myocue compare`, and the notebook calls that give the same scores."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import myocue
from myocue.cli import main
from myocue.dsp.features import table
from myocue.reports.decoder_comparison import across

GAINS = np.array([[1, 1.1, 1], [1.1, 1, 1], [1, 1, 1.15]])


def person(folder, code, seed, rate_hz=500, repetitions=3):
    """Import three movements that overlap enough for every decoder to make errors."""
    random = np.random.default_rng(seed)
    (source := folder / f"person-{seed}").mkdir()
    for movement, gains in enumerate(GAINS):
        for repetition in range(repetitions):
            samples = random.normal(size=(3 * rate_hz // 2, 3)) * gains
            np.savetxt(source / f"C{movement}_R{repetition}.csv", samples, "%.4f", ",")
    path = folder / f"person-{seed}.h5"
    flags = ["--rate", str(rate_hz), "--pattern", "C{movement}_R{repetition}.csv"]
    assert main(["import", str(source), *flags, "--participant", code, "-o", str(path)]) == 0
    return str(path)


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    return [person(folder, code, seed) for seed, code in enumerate(["A", "B", "=C<b>"])]


@pytest.fixture
def compared(tmp_path, capsys):
    def run(files, flags, jobs=1):
        capsys.readouterr()
        output = ["-o", str(tmp_path / "out"), "--overwrite", "--json", "--jobs", str(jobs)]
        status = main(["compare", *files, *flags.split(), *output])
        printed = capsys.readouterr()
        return json.loads(printed.out) if status == 0 else printed.err

    return run


def test_each_score_equals_evaluates(cohort, compared, capsys, tmp_path):
    sets = ["hudgins", "td+drive", "pattern"]
    flags = "".join(f" --features {name}" for name in sets) + " --model lda --model effort-lda"
    results = compared(cohort[1:], flags)
    assert len(results["scores"]) == 12
    for row in results["scores"]:
        path = next(path for path in cohort if path.endswith(row["file"]))
        assert (
            main(
                ["evaluate", path, "--features", row["features"], "--model", row["model"], "--json"]
            )
            == 0
        )
        expected = json.loads(capsys.readouterr().out)
        for key in ("accuracy", "balanced_accuracy", "examples", "folds"):
            assert row[key] == expected[key]
    assert len({row["accuracy"] for row in results["scores"]}) > 6
    assert json.loads((tmp_path / "out" / "results.json").read_bytes()) == results
    assert "=C<b>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    with (tmp_path / "out" / "decoders-scores.csv").open(encoding="utf-8-sig") as file:
        assert {row["participant"] for row in csv.DictReader(file)} == {"B", "'=C<b>"}


def test_a_feature_in_several_sets_is_computed_once(cohort, compared, monkeypatch):
    windows = []
    wl = table.FEATURES["wl"]
    counted = table.Feature(lambda b: windows.append(b.n_windows) or wl.compute(b), 2, wl.terms)
    monkeypatch.setitem(table.FEATURES, "wl", counted)
    results = compared(cohort[:1], "--features hudgins --features td --model lda --model svm")
    assert sum(windows) == results["scores"][0]["examples"]


def test_a_person_with_two_recordings_counts_once(cohort, compared, tmp_path):
    results = compared([*cohort[:2], person(tmp_path, "A", 7)], "--model lda")
    first, other, second = (row["accuracy"] for row in results["scores"])
    summary = results["summary"][0]
    assert summary["n"] == 2
    assert summary["mean"] == pytest.approx(((first + second) / 2 + other) / 2)


def test_across_people_nothing_of_the_held_out_person_is_trained_on(cohort, compared, tmp_path):
    files = [*cohort, person(tmp_path, "A", 7)]
    results = compared(files, "--features rms --model lda --across participant")
    windows = []
    for path in files:
        with myocue.open(path) as recording:
            windows.append((recording.participant, *myocue.extract_windows(recording, "rms")[:2]))
    for row, (code, X, y) in zip(results["scores"], windows, strict=True):
        _, others, labels = zip(*(own for own in windows if own[0] != code), strict=True)
        model = LinearDiscriminantAnalysis().fit(np.vstack(others), np.concatenate(labels))
        assert row["accuracy"] == pytest.approx(model.score(X, y))
        assert (row["held_out"], row["training_participants"]) == ("participant", 2)


def test_across_people_the_training_set_is_capped_and_the_report_says_so(
    cohort, compared, monkeypatch
):
    monkeypatch.setattr(across, "MAX_TRAINING_WINDOWS", 60)
    results = compared(cohort, "--model lda --across participant")
    assert {(row["training_examples"], row["thinned"]) for row in results["scores"]} == {(60, True)}
    assert any("thinned" in remark for remark in results["remarks"])


def test_what_cannot_be_scored_is_listed_with_its_reason(cohort, compared, tmp_path):
    slow = person(tmp_path, "S", 5, rate_hz=150)
    results = compared([cohort[0], slow], "--features dft --features rms --model lda")
    assert [(row["participant"], row["features"]) for row in results["scores"]] == [
        ("A", "dft"),
        ("A", "rms"),
        ("S", "rms"),
    ]
    (missing,) = results["left_out"]
    assert (missing["participant"], "184 Hz" in missing["reason"]) == ("S", True)


def test_bad_input_is_refused_before_anything_is_written(cohort, compared, tmp_path):
    copy = str(shutil.copy(cohort[0], tmp_path / "copy.h5"))
    fast = person(tmp_path, "F", 6, rate_hz=1000, repetitions=1)
    assert "--features: unknown feature" in compared(cohort, "--features hudgens")
    assert "same samples" in compared([cohort[0], copy], "")
    assert "two participants" in compared(cohort[:1], "--across participant")
    assert "same equipment" in compared([cohort[0], fast], "--across participant")
    assert "Nothing could be scored" in compared(cohort, "--target force")
    assert not (tmp_path / "out").exists()


@pytest.mark.long
@pytest.mark.parametrize("mode", ["", "--across participant"])
def test_workers_find_plugins_and_give_the_same_scores(cohort, compared, data_folder, mode):
    (data_folder / "plugins").mkdir(parents=True)
    (data_folder / "plugins" / "lab.py").write_text(
        "import myocue\nfrom sklearn.neighbors import KNeighborsClassifier\n"
        "myocue.register_feature('peak', lambda w, rate: w.max(axis=2))\n"
        "myocue.register_model('knn', KNeighborsClassifier)\n"
    )
    flags = f"--features peak+rms --model knn {mode}"
    alone = compared(cohort, flags)["scores"]
    assert len(alone) == 3
    assert compared(cohort, flags, jobs=2)["scores"] == alone


def test_a_notebook_gets_the_commands_scores(cohort, capsys):
    assert main(["evaluate", cohort[0], "--features", "ls4", "--model", "lda", "--json"]) == 0
    with myocue.open(cohort[0]) as recording:
        assert myocue.evaluate(recording, "ls4", "lda") == json.loads(capsys.readouterr().out)
        with pytest.raises(myocue.MyocueError, match="model: unknown classifier"):
            myocue.evaluate(recording, model="lad")
    with pytest.raises(myocue.MyocueError, match="open recording"):
        myocue.evaluate(cohort[0])


def test_fitting_and_applying_by_hand_gives_evaluates_accuracy(cohort):
    accuracies = []
    with myocue.open(cohort[0]) as recording:
        trials = recording.table("trials")
        for repetition, held_out in trials.groupby("repetition"):
            others = [t for t in recording.trials if t.labels["repetition"] != repetition]
            windows = myocue.fit(recording, "hudgins", "lda", trials=others).apply(recording)
            tested = windows.join(held_out.movement, on="row", how="inner")
            accuracies.append((tested.predicted == tested.movement).mean())
        expected = myocue.evaluate(recording, "hudgins", "lda")["accuracy"]
    assert np.mean(accuracies) == pytest.approx(expected)


def test_a_fitted_decoder_refuses_other_equipment(cohort, tmp_path):
    with myocue.open(cohort[0]) as recording:
        decoder = myocue.fit(recording)
    fast = person(tmp_path, "F", 6, rate_hz=1000, repetitions=1)
    with myocue.open(fast) as other, pytest.raises(myocue.MyocueError, match="500 Hz"):
        decoder.apply(other)


def test_a_force_model_is_applied_in_newtons(tmp_path):
    force_n = 20 + 15 * np.sin(np.arange(10_000) / 700)
    emg_mv = np.random.default_rng(0).normal(size=len(force_n)) * force_n / 100
    columns = np.column_stack([emg_mv, force_n])
    np.savetxt(tmp_path / "a.csv", columns, "%.4f", ",", header="emg (mV),grip (N)", comments="")
    flags = ["--rate", "1000", "--emg", "emg", "--force", "grip", "-o", str(tmp_path / "a.h5")]
    assert main(["import", str(tmp_path / "a.csv"), *flags]) == 0
    with myocue.open(tmp_path / "a.h5") as recording:
        estimates = myocue.fit(recording, "rms", "ridge", target="force").apply(recording)
    centres = (1000 * estimates.index.to_numpy() - 100).astype(int)
    assert np.abs(estimates.predicted - force_n[centres]).mean() < 2


@pytest.mark.long
def test_the_worked_example_goes_from_public_data_to_a_figure(shared, tmp_path):
    script = Path(__file__).parents[2] / "docs" / "examples" / "compare_features.py"
    arguments = [script, shared / "data" / "gestures_3dc", tmp_path / "out"]
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    with (tmp_path / "out" / "accuracy.csv").open() as file:
        scores = {(p, f): float(value) for p, f, value in list(csv.reader(file))[1:]}
    assert len(scores) == 8
    assert scores["Participant3", "hudgins"] == pytest.approx(70.0, abs=0.1)
    assert "held-out repetitions" in (tmp_path / "out" / "accuracy.svg").read_text(encoding="utf-8")


def with_angles(tmp_path, seed):
    random = np.random.default_rng(seed)
    (tmp_path / "files").mkdir(exist_ok=True)
    for repetition in range(3):
        angles = 30 + 25 * np.sin(np.arange(3000)[:, None] / [170, 290] + repetition)
        columns = np.hstack([random.normal(size=angles.shape) * angles / 100, angles])
        name = tmp_path / "files" / f"R{repetition}.csv"
        np.savetxt(name, columns, "%.4f", ",", header="a,b,wrist,hand", comments="")
    path = str(tmp_path / f"P{seed}.h5")
    flags = "--rate 500 --pattern R{repetition}.csv --emg a --emg b --angle wrist --angle hand"
    assert main(["import", str(tmp_path / "files"), *flags.split(), "-o", path]) == 0
    return path


def test_joint_angles_work_in_compare_and_in_a_notebook(tmp_path, compared):
    path, other = (with_angles(tmp_path, seed) for seed in range(2))
    across_people = compared([path, other], "--target angles --across participant")["scores"]
    assert [row["r2"] > 0.7 for row in across_people] == [True, True]
    (row,) = compared([path], "--target angles")["scores"]
    with myocue.open(path) as recording:
        assert 0.7 < row["r2"] == myocue.evaluate(recording, target="angles")["r2"]
        assert myocue.extract_windows(recording, "rms", target="angles")[1].shape[1] == 2
        estimates = myocue.fit(recording, target="angles").apply(recording)
    assert list(estimates) == ["predicted_1", "predicted_2", "row"]
    assert estimates.predicted_1.mean() == pytest.approx(30, abs=5)
