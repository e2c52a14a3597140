import numpy as np
import pandas as pd
import pytest

import monitor
from monitor.replays.plan import unit_names
from tests.monitor.replays.historian import ONSET, finds, found, frame, write
from tests.monitor.store.records import accepted, finding


def test_a_path_or_a_frame_gives_alarms_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, shares = write(tmp_path / "pump.csv"), []
    result = monitor.replay(path, progress=shares.append)
    assert list(tmp_path.iterdir()) == [path]
    alarm = result.alarms[0]
    assert (alarm.unit, alarm.tags[0]) == ("pump", "Flow")
    assert abs(alarm.onset_row - ONSET) <= 20
    assert alarm.raised_at == frame().index[alarm.raised_row]
    assert (shares, shares[-1]) == (sorted(shares), 1)
    assert found(monitor.replay(frame(), name="pump").alarms) == found(result.alarms)
    result.export("alarms.csv")
    assert pd.read_csv("alarms.csv").message.tolist() == result.to_frame().message.tolist()
    with pytest.raises(monitor.InputError, match="would be lost"):
        result.export("pump.csv")


def test_a_store_gets_the_samples_once_and_keeps_acknowledgements(tmp_path):
    data = frame()
    with monitor.Store(tmp_path / "plant.db") as store:
        first = monitor.replay(data, store=store)
        assert found(first.alarms) == found(monitor.replay(data).alarms)
        store.alarms.acknowledge([first.alarms[0].id], "operator")
        again = monitor.replay(data, store=tmp_path / "plant.db", sensitivity="normal")
        assert again.alarms[0].acknowledged_by == "operator"
        (unit,) = store.units.replays()
        np.testing.assert_array_equal(store.samples.read(unit.id).batch.values, data)
        assert store.samples.normals(unit.id)[0].row == 500
        monitor.replay(data, store=store, baseline_rows=400)
        monitor.replay(data, store=store, name="other")
        monitor.replay(data, store=store, baseline=data[:500])
        monitor.replay(data[:-1], store=store)
        assert len(store.units.replays()) == 5


def test_a_targets_traces_are_stored(tmp_path):
    with monitor.Store(tmp_path / "plant.db") as store:
        (unit,) = monitor.replay(frame(), store=store, target="Flow").units
        traces = store.samples.read(unit.unit_id).traces
    assert np.isnan(traces["prediction"][:500]).all()
    assert np.isfinite(traces["prediction"][600:]).all()


def test_a_baseline_from_elsewhere_leaves_every_row_to_watch(tmp_path):
    data = frame()
    result = monitor.replay(data[600:], baseline=write(tmp_path / "healthy.csv", rows=600))
    assert abs(result.alarms[0].onset_row - (ONSET - 600)) <= 20
    with pytest.raises(monitor.InputError, match=r"short\.csv: the baseline has 10"):
        monitor.replay(data, baseline=write(tmp_path / "short.csv", rows=10))


def test_merged_files_are_one_unit(tmp_path):
    data = frame()
    data[:600].to_csv(tmp_path / "a.csv")
    data[600:].to_csv(tmp_path / "b.csv")
    merged = monitor.replay(tmp_path.glob("*.csv"), merge=True, name="unit")
    assert found(merged.alarms) == found(monitor.replay(data).alarms)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ([], {}, "no file to replay"),
        (np.zeros((600, 2)), {}, "give a path, paths or a DataFrame"),
        (frame(), {"baselin_rows": 400}, "baselin_rows: unknown key"),
        (frame(), {"ignore": ["Flw"]}, "the DataFrame: .*Flw"),
        (["a.csv", "b.csv"], {"workers": 1}, r"a\.csv.*\nb\.csv"),
        (["-", "b.csv"], {}, "only once"),
    ],
)
def test_bad_input_is_explained(source, options, message):
    with pytest.raises(monitor.InputError, match=message):
        monitor.replay(source, **options)


def test_files_with_one_stem_get_distinct_names():
    paths = ["site/a/pump.csv", "site/b/pump.csv", "site/b/pump.tsv", "site/fan.csv.gz"]
    assert unit_names(paths) == ["a/pump.csv", "b/pump.csv", "b/pump.tsv", "fan"]


def test_a_config_s_baseline_file_serves_unless_another_baseline_is_given(tmp_path):
    config, changed = tmp_path / "site" / "plant.toml", frame()[ONSET - 100 :]
    healthy = write(config.with_name("healthy.csv"), rows=600)
    config.write_text('[[units]]\nbaseline = "healthy.csv"')
    result = monitor.replay(changed, config=config)
    assert result.alarms
    assert found(result.alarms) == found(monitor.replay(changed, baseline=healthy).alarms)
    with pytest.raises(monitor.InputError, match="would be lost"):
        result.export(healthy)
    healthy.unlink()
    with pytest.raises(monitor.InputError, match=r"units\[0\]: baseline: there is no file"):
        monitor.replay(changed, config=config)
    assert monitor.replay(frame(), config=config, baseline_rows=500).alarms


def test_a_configs_held_tag_is_held_as_it_is_live(tmp_path):
    data = frame().rename(columns={"Flow": "Slow"})
    data.loc[data.index[np.arange(len(data)) % 5 > 0], "Slow"] = np.nan
    (tmp_path / "plant.toml").write_text('[[units]]\nhold = ["Slow"]')
    with monitor.Store(tmp_path / "plant.db") as store:
        (unit,) = monitor.replay(data, config=tmp_path / "plant.toml", store=store).units
        stored = store.samples.read(unit.unit_id).batch.values[:, unit.tags.index("Slow")]
    np.testing.assert_array_equal(stored, data["Slow"].ffill())


@pytest.mark.parametrize("stored", [False, True])
def test_notices_are_kept_apart_from_alarms(tmp_path, monkeypatch, stored):
    finds(monkeypatch, finding("small", 600, kind="notice"), accepted("large", 700))
    paths = [write(tmp_path / f"{name}.csv") for name in "ab"]
    result = monitor.replay(paths, workers=1, store=tmp_path / "plant.db" if stored else None)
    assert [[one.id for one in some] for some in (result.notices, result.alarms)] == [
        [1, 3],
        [2, 4],
    ]
    assert [unit.changed for unit in result.units] == [True, True]
    assert result.to_frame().id.tolist() == [2, 4]
    assert result.to_frame(notices=True).id.tolist() == [1, 2, 3, 4]
