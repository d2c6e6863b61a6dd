from spray_planner.simulation.valve import SimulatedValve


def open_at(valve, *times_s):
    return [valve.advance_to(time_s) or valve.open for time_s in times_s]


def test_opening_and_closing_have_their_own_delays():
    valve = SimulatedValve(0.05, 0.02, timeout_s=0)
    valve.command(1, True)
    assert open_at(valve, 1.049, 1.051) == [False, True]
    valve.command(2, False)
    assert open_at(valve, 2.019, 2.021) == [True, False]


def test_a_pulse_shorter_than_the_difference_of_the_delays_lays_nothing():
    valve = SimulatedValve(0.05, 0.02)
    valve.command(1, True)
    valve.command(1.01, False)
    assert valve.idle and open_at(valve, 1.04, 1.06, 9) == [False] * 3


def test_it_shuts_when_the_heartbeat_stops():
    valve = SimulatedValve(0, 0)
    valve.command(1, True)
    valve.command(1.2, True)
    assert open_at(valve, 1.44, 1.46) == [True, False]
