"""Ending a rig's run, with its record held to the true film."""

from campaign import hold_to_the_true_film


def ends(rig):
    outcome = rig.finish()
    hold_to_the_true_film(rig)
    return outcome


def resumed(rig):
    assert rig.start("resume") == ""
    return ends(rig)


def departure_um(rig):
    return (rig.laid()[1] - rig.plan.films.planned_um)[rig.plan.films.counted]
