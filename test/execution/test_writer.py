"""When the valve writes, against a driver that is slow, fails, loses writes and reorders them."""

import random

import pytest

from spray_planner.execution.gun.settings import ValveSettings
from spray_planner.execution.gun.writer import ValveWriter


class Driver:
    """Holds each write until `answer`. It is also the clock."""

    name, confirms, reads_back = "the output", True, False

    def __init__(self):
        self.ready, self.on, self.queue, self.now_s = True, True, [], 0.0
        self.valve = ValveWriter(self, ValveSettings(driver="ur", output=0), lambda: self.now_s)

    def write(self, on, done):
        self.queue.append((on, done))

    def answer(self, k=0, failure=""):
        on, done = self.queue.pop(k)
        self.on = self.on if failure else on
        done(failure)

    def run(self, time_s, gun):
        """Answers each write after 50 ms."""
        for _ in range(round(time_s / 0.05)):
            if gun is not None:
                self.valve.hear(gun)
            self.now_s += 0.05
            if self.queue:
                self.answer()
            self.valve.tick()


@pytest.fixture
def driver():
    driver = Driver()
    driver.run(0.2, False)
    assert not driver.on and driver.valve.writes == 1
    return driver


def test_a_heartbeat_is_not_written_and_the_delay_is_the_drivers(driver):
    for gun in (True, False, True):
        driver.run(2, gun)
    assert driver.valve.writes == 4
    assert list(driver.valve.delays_s[True]) == pytest.approx([0.05, 0.05])


def test_a_shut_does_not_wait_and_an_open_that_lands_after_it_is_undone(driver):
    driver.valve.hear(True)
    driver.valve.hear(False)
    assert [on for on, _ in driver.queue] == [True, False]
    driver.answer(1)
    driver.answer(0)
    driver.run(0.05, False)
    assert not driver.on


def test_an_output_that_something_else_turns_on_is_turned_off(driver):
    driver.on = True
    driver.valve.observe(True)
    driver.run(0.05, False)
    assert not driver.on


def test_nothing_opens_it_once_it_is_ending(driver):
    driver.valve.shut_for_good()
    assert not driver.valve.safely_shut
    driver.run(1, True)
    assert driver.valve.safely_shut and not driver.on


@pytest.mark.parametrize("seed", range(20))
def test_whatever_went_before_it_follows_the_gun_and_silence_shuts_it(driver, seed):
    dice = random.Random(seed)
    for last in (True, False, None) * 10:
        for _ in range(40):
            driver.now_s += dice.uniform(0, 0.1)
            driver.ready = dice.random() > 0.05
            driver.valve.hear(dice.random() < 0.5)
            driver.valve.tick()
            if driver.queue and (fate := dice.random()) < 0.8:
                k = dice.randrange(len(driver.queue))
                driver.queue.pop(k) if fate < 0.1 else driver.answer(k, "no" * (fate < 0.2))
        driver.ready = True
        driver.run(
            6 if last else 4, last
        )  # only a write that opens waits until others are given up
        assert driver.on == driver.valve.open == bool(last) and not driver.valve.error
