"""A run leaves the settings of the process as it found them: HiGHS's threads, and logging."""

import logging

import highspy
import pytest

import vppsim
from vppsim.models.solver.availability import check_solver

DAY = {"end": "2025-01-01", "agents.vpp.strategy": "det-c3"}


def solve_own_model(threads):
    own = highspy.Highs()
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", threads)
    own.addVar(0, 5)
    return own.run()


def test_a_user_s_model_gets_its_threads_before_and_after_a_run():
    alone = vppsim.run(overrides=DAY)
    assert solve_own_model(2) == highspy.HighsStatus.kOk
    after_it = vppsim.run(overrides=DAY)
    assert solve_own_model(3) == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)
    assert "grm" in alone.solves["model"]
    assert after_it.dispatch.equals(alone.dispatch)


@pytest.mark.parametrize("level", [logging.NOTSET, logging.INFO, logging.CRITICAL])
def test_looking_for_a_solver_is_quiet_and_keeps_the_caller_s_logging(level, caplog):
    logging.disable(level)
    try:
        with pytest.raises(vppsim.InputError, match="was not found"):
            check_solver("no-such-solver")
        assert logging.root.manager.disable == level
    finally:
        logging.disable(logging.NOTSET)
    assert caplog.records == []
