import pytest

import mutdep_cli


@pytest.mark.parametrize("traces", [8, 12, 80])
def test_rainfall_stays_numeric_however_many_days_have_a_trace(traces):
    rain = (["T"] * traces + ["0", "0", "0.01", "0.2"] * 50)[:200]
    report = mutdep_cli.columns({"rain": rain})
    assert (report.columns[0]["kind"], report.columns[0]["missing"]) == ("numeric", traces)
    assert "'T'" in report.warnings[0]
