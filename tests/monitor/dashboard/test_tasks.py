"""Work on a thread."""

from monitor.dashboard.tasks import Task


def test_cancelled_work_ends_without_a_result_or_a_problem():
    def endless(progress):
        while True:
            progress(0.5)

    task = Task(endless)
    task.cancel()
    assert task.wait(60)
    assert (task.result, task.problem) == (None, "")
