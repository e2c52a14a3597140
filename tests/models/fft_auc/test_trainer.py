import sys

import numpy as np
import psutil
import pytest

from models.fft_auc import training
from models.fft_auc.network import out_of_fold_scores
from models.fft_auc.trainer import training_process
from tests.plants import noise


def scores():
    return out_of_fold_scores(noise(64), 32, seed=1, drawn=16)


def trainers():
    return [one for one in psutil.Process().children() if training.__file__ in one.cmdline()]


def test_another_process_gives_the_same_scores_and_ends_with_the_block(monkeypatch):
    here = scores()
    monkeypatch.setattr(training, "train_and_score", lambda *_: pytest.fail("trained here"))
    with training_process():
        np.testing.assert_array_equal(scores(), here)
        np.testing.assert_array_equal(scores(), here)
        (trainer,) = trainers()
    assert not trainer.is_running()


def test_a_process_that_dies_costs_no_score():
    with training_process():
        (trainer,) = trainers()
        trainer.kill()
        first, second = scores(), scores()
    np.testing.assert_array_equal([first, second], [scores()] * 2)


def test_a_process_that_cannot_start_costs_no_score(monkeypatch, tmp_path):
    here = scores()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    with training_process():
        np.testing.assert_array_equal(scores(), here)
