"""A few parts of the campaign: the first seeds, and some that reach rare corners."""

import numpy as np
import pytest
from campaign import hold_to_the_true_film, paint_one_part
from rig import Rig

RARE = (338, 554, 565, 593, 923, 1294, 1728, 1825, 2389, 2805, 3377, 3989, 4213, 6002, 6222, 6408)
RARE += (7041, 9012, 9245, 11635, 17181, 18257, 20194, 202415, 300084, 300336)
RARE += (4432, 400402, 403033, 403099, 1000306, 1001381)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(30), *RARE])
def test_no_rule_is_broken(seed):
    tally, _ = paint_one_part(seed)
    assert tally.total()


def test_the_rule_on_success_catches_a_fault_that_no_evidence_shows():
    rig = Rig()
    rig.spray()
    rig.cell.valve.stuck = False
    assert rig.finish() == "finished" and rig.record.evidence == "commands"
    with pytest.raises(AssertionError, match="success, but the true film misses"):
        hold_to_the_true_film(rig)
    assert np.median(rig.laid()[1]) < 1
