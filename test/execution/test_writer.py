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


class SlowDriver:
    """Takes one call at a time, each for `call_s`, and sets the output at its end."""

    name, ready, confirms, reads_back = "the output", True, True, False

    def __init__(self, call_s):
        self.call_s, self.now_s, self.on, self.queue, self.free_s = call_s, 0.0, False, [], 0.0
        self.valve = ValveWriter(self, ValveSettings(driver="fanuc", output=1), lambda: self.now_s)

    def write(self, on, done):
        self.free_s = max(self.free_s, self.now_s) + self.call_s
        self.queue.append((self.free_s, on, done))

    def step(self, gun):
        self.now_s += 0.01
        self.valve.hear(gun)
        if self.queue and self.queue[0][0] <= self.now_s:
            _, self.on, done = self.queue.pop(0)
            done("")
        self.valve.tick()


@pytest.mark.parametrize("call_s", [0.05, 0.5, 0.8, 2.0])
@pytest.mark.parametrize("seed", range(5))
def test_a_shut_is_never_behind_more_than_one_call(call_s, seed):
    driver, dice, opened = SlowDriver(call_s), random.Random(seed), False
    for gun in (False, True) * 20:
        since_s = driver.now_s
        for _ in range(dice.choice([5, 30, 150, 600])):
            driver.step(gun)
            opened |= driver.on
            assert gun or not driver.on or driver.now_s - since_s < 2 * call_s + 0.03
            assert not (driver.valve.state is False and not gun and any(w[1] for w in driver.queue))
    assert opened


def test_with_a_state_to_read_back_an_answer_confirms_nothing(driver):
    driver.reads_back = True
    for _ in range(15):
        driver.valve.observe(False)
        driver.run(0.05, True)
        assert driver.valve.open is False
    assert driver.valve.writes == 3 and "did not confirm" in driver.valve.error
    driver.valve.observe(True)
    assert driver.valve.open and not driver.valve.error
    driver.run(0.6, True)
    assert driver.valve.open is None and "does not publish" in driver.valve.error
