import pytest
from studies import ALSO_SPLIT, STUDIES
from studies.study import Runner

RUNS = [(study, "coupled") for study in STUDIES] + [(study, "split") for study in ALSO_SPLIT]


@pytest.mark.parametrize("study, scheme", RUNS, ids=lambda value: getattr(value, "__name__", value))
def test_the_quick_study_is_within_its_limits(tmp_path, study, scheme):
    checks = study(Runner(tmp_path, is_quick=True, scheme=scheme)).checks
    assert checks and [check for check in checks if not check.passes] == []
