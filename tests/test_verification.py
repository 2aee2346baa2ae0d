import pytest
from studies import STUDIES
from studies.study import Lab


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.__name__)
def test_the_quick_study_is_within_its_limits(tmp_path, study):
    checks = study(Lab(tmp_path, is_quick=True)).checks
    assert checks and [check for check in checks if not check.passes] == []
