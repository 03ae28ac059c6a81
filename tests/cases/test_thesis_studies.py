import pandas as pd
import pytest
from click.testing import CliRunner

from cryocycle.cases.examples.thesis_studies import STUDIES, main


def test_every_study_runs_and_shows_the_trend_of_the_thesis(tmp_path):
    outcome = CliRunner().invoke(main, ["--quick", "--out", str(tmp_path)], catch_exceptions=False)
    assert outcome.exit_code == 0
    rows = {name: pd.read_csv(tmp_path / f"{name}.csv") for name in STUDIES}
    for name, table in rows.items():
        assert name in outcome.output
        assert set(table["status"]) == {"solved"}, name

    def rise(study, name="load.temperature"):
        return rows[study][name].iloc[-1] - rows[study][name].iloc[0]

    assert min(map(rise, ("seal-pressure-drop", "clearances", "load", "warm-temperature"))) > 1
    assert max(map(rise, ("grooves", "speed", "pressure-ratio"))) < -1
    assert rise("radius", "rotor.whirl_speed") < 0 < rise("radius", "seal.heat_leak")
    assert rows["seal-pressure-drop"]["seal.heat_leak"].iloc[-1] == pytest.approx(0, abs=0.01)
